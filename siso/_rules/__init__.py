"""Components that are written as a plain function: a user's own, `MinSum` and `ChasePyndiah`."""
