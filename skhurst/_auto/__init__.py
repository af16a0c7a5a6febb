"""AutoHurst, SignalClassifier and ScalingRanges, with their doubts and their joint fit."""
