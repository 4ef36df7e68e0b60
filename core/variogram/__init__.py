"""Point variograms, their regularisation over catchments, fitting, and the model file."""
