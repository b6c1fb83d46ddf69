"""Tables of the warehouse as files for other programs, with labels and a codebook."""
