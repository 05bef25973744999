"""The wire format: stubs generated from the .proto files, and the codec to and from the model."""
