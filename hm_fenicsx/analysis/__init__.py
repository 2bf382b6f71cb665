"""What follows from a run's saved frames: derived fields, spectra and zonal flows."""
