"""One run or one trial, inside a worker."""
