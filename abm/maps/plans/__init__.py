"""Floor plans: from drawn shapes or typed text to a floor with its exits and start areas."""
