"""`ChasePyndiah`."""
