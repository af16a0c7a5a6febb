"""Fill the gaps of a series: by a first guess, by conditioning, and by imputation."""
