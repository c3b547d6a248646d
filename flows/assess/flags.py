"""Every flag in plain words, and what keeps a result from being a pass."""

FLAGS = {
    "above_yield": "The stress is above yield, where the model no longer holds.",
    "beyond_peak_bond": "The slip has passed the peak of the bond law; bond is overestimated.",
    "large_cover": "The cover is over three diameters, so the stress is overestimated.",
    "below_resolution": "The crack never opened 0.01 mm, too little to measure. Check the unit.",
    "negative_width": "Widths fall well below zero. The initial width is probably missing.",
    "spacing_estimated": "The spacing is a code estimate. Measure it: stress depends on it most.",
    "spacing_large": (
        "The listed neighbours are further apart than cracks usually are. If cracks lie between "
        "them, the stress is underestimated: list them, or state the spacing."
    ),
    "slow_sampling": "Readings slower than 1 Hz cannot see traffic, so fatigue is not checked.",
    "no_data": "There is no valid reading.",
    "often_unmeasured": "Over 5 % of scans or frames were too damaged here; peaks may be missing.",
    "stale": "The last reading is too old to speak for today: silent_after_s sets the age.",
    "stuck": "The latest readings are all one value. The gauge may have failed.",
    "no_range_limit": "The code gives no simple range limit for this detail. Set range_limit_mpa.",
    "stress_relative": (
        "The stress counts from the fibre's tare; ranges hold. Set initial_stress_mpa for the "
        "whole stress, 0 if the fibre was tared without load."
    ),
    "secondary_unmeasured": "A secondary crack has no reading here, so the width is too small.",
    "temperature_missing": "The temperature column has no reading, so nothing is compensated.",
    "times_unknown": "The times are placeholders. Set start and interval_s for these frames.",
    "fit_applied": "Bond is fitted to the fibre on this bar.",
    # Of the named models and the design checks alone.
    "below_cracking_stress": "This stress would not crack the tie, so cracking is not stabilised.",
    "beyond_capacity": "The load is more than the section can carry.",
    "beyond_linear_bond": "The slip is over 0.1 mm, where bond is no longer linear.",
    "beyond_smeared_curve": "The strain lies past the smeared curve: the thesis's method ends.",
    "coarse_mesh": "The elements are too long for this bar. Shorten them.",
    "cracked_by_shrinkage": "Restrained shrinkage alone cracks this tie.",
    "further_crack_expected": "Concrete between the cracks passes its strength: expect another.",
    "gradual_cracking": "Cracks opened gradually, so their pattern is less certain.",
    "outside_fitted_range": "The cover or bar layout is outside what the formula was fitted to.",
    "short_span": "The span is short for its height, so shear adds deflection that is left out.",
    "tension_zone_uncracked": "The section is cracked, but the thesis's tie is not yet.",
    "tie_formula_in_bending": "The formula is for ties, and this member is in bending.",
    "wide_bar_spacing": "The bars are too far apart for the code's usual formula.",
    "yields_before_cracking": "The bar yields before it can crack its concrete.",
}

# With any of these, values below the limits do not show that the bar is within them.
INCONCLUSIVE = frozenset(
    {
        "below_resolution",
        "negative_width",
        "no_data",
        "no_range_limit",
        "often_unmeasured",
        "secondary_unmeasured",
        "slow_sampling",
        "spacing_large",
        "stress_relative",
        "times_unknown",
    }
)

# While an alert of one of these kinds stands, readings or edits may be missing from the results.
BLIND_KINDS = frozenset(
    {
        "channel_silent",
        "file_rejected",
        "run_failed",
        "site_file",
        "source_removed",
        "source_silent",
    }
)
