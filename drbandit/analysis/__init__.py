"""Statistics of stored runs: intervals, rates, rankings and guarantees. Frames in, frames out."""
