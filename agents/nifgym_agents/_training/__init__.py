"""`nifgym train`: a run of any design's trainer, and the folder that it keeps."""
