"""The data of an optimal power flow, in the tables and units of MATPOWER's case format."""
