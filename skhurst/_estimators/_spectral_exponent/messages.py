"""What ``SpectralExponent`` tells the user about a series: each text is a cause and a cure."""

IN_SHORT_STRETCHES = (
    "the gaps leave stretches too short for the lower half of frequency_range; fill single "
    "missing points with preprocessing.FillGaps(), or raise the bottom of the range"
)
TOO_STEEP = (
    "beta is over 5, so the range most likely lies in the stop band of a low-pass filter; end "
    "frequency_range below the cut-off"
)
UNSURE_KNEE = (
    "the knee is unsure, and beta lies between its values with and without one; pass "
    "knee=False or knee=True"
)
MIXED_KNEES = (
    "fitted with a knee, unlike other series of this call, so their values of beta are not "
    "comparable; to compare series, pass knee=False or knee=True"
)
HIGH_KNEE = (
    "the knee lies near the top of the frequency range, so beta comes from few frequencies, or "
    "a low-pass filter begins there; raise the top of frequency_range, or lower it into the "
    "pass band"
)
LEFT_OUT = "missing values, so it was left out"
LOUD_EPOCHS = (
    "a few loud epochs, with much more variance than the others, dominate the mean spectrum; "
    "reject those that hold artefacts"
)
RANGE_DOUBTS = (
    "the power falls towards the bottom of the frequency range, as in the stop band of a "
    "high-pass filter; start frequency_range at twice the filter's cut-off",
    "the frequency range runs into the stop band of a low-pass filter or a notch, which raises "
    "beta; end frequency_range below the cut-off, or exclude the notch",
    "the spectrum levels off at the top of the range, as on a floor of white noise, which "
    "lowers beta; end frequency_range well below that",
    "a poor fit, as the spectrum is not a power law with peaks and a knee; narrow "
    "frequency_range, exclude any notch, and look at plotting.SpectralExponentDisplay",
)
