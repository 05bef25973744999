"""Code that regression and classification share. This folder is not a study, so it has no manifest."""
