"""Every flag in plain words, and what keeps a result from passing."""

FLAGS = {
    "above_yield": "The stress is above yield, where the model no longer holds.",
    "beyond_peak_bond": "The slip is beyond the peak of the bond law; bond is overestimated.",
    "large_cover": "The cover is over three diameters, so the stress is overestimated.",
    "below_resolution": "The crack never opened 0.01 mm, too little to measure. Check the unit.",
    "negative_width": "Widths fall well below zero. The initial width is probably missing.",
    "spacing_estimated": "The spacing is a code estimate. Measure it: stress depends on it most.",
    "spacing_large": (
        "The listed neighbours are further apart than cracks usually are. If cracks lie between "
        "them, the stress is underestimated: list them, or state the spacing."
    ),
    "slow_sampling": (
        "Readings slower than 1 Hz cannot see traffic, so fatigue is not checked. Add a faster "
        "source for that."
    ),
    "undersampled": (
        "The readings miss the peaks of passages, so ranges and damage are too small. Sample at "
        "least four times as fast."
    ),
    "peaks_cut": (
        "The largest passages have a hole or a flat top at their peak, so their ranges are too "
        "small. Check the gauge's range, and valid_range_mm."
    ),
    "rest_unseen": (
        "The logger may not have seen the crack at rest near the heaviest load: compared over an "
        "hour, the upper range exceeds the limit. Lower the trigger, or record continuously."
    ),
    "season_unseen": (
        "A slow gauge shows the crack wider at other times. With the heaviest load on top, the "
        "width or the stress may exceed its limit. Record traffic when the crack is widest."
    ),
    "near_limit": (
        "The stress or the width is under its limit by less than the error of the method. Measure "
        "the spacing and the initial width again, and assess the bar more closely."
    ),
    "over_range": (
        "The latest readings lie above valid_range_mm. The gauge has come loose, or the crack has "
        "opened wide. Inspect it."
    ),
    "looks_rezeroed": (
        "The width fell to zero in one step and stayed there. If the gauge was reset, add a rezero "
        "to its channel."
    ),
    "width_unbounded": "The latest inspection gives only a lower bound of the width. Measure it.",
    "short_record": (
        "Under a day was watched, with under 20 passages. Record for longer, or set recording = "
        '"passages" for test runs. A lower gate finds lighter vehicles.'
    ),
    "no_passage": (
        "No passage shows in these test runs. Check the gauge, or record a heavier vehicle."
    ),
    "recording_unknown": (
        "The readings have long gaps, so there is no life. Set recording to say how the logger "
        "records."
    ),
    "life_unknown": (
        "A life is required, but none can be given. The note on the life says what is missing."
    ),
    "initial_width_unknown": (
        "The crack rests near zero, or far below its inspected width, so the stress may be far "
        "too low. Measure the crack and set initial_width_mm; 0 says that it is closed."
    ),
    "plain_bar": (
        "The model is for ribbed bars, so this number does not hold for a plain one. Assess the "
        "bar in another way."
    ),
    "suspect_readings": (
        "Readings that cannot be real are set aside. Check them, then exclude or keep them."
    ),
    "member_unknown": (
        "The crack's member is not known, so it has no stress. List it in the site file."
    ),
    "clock_untrusted": "No reading has a time that can be trusted. Set the logger's clock.",
    "source_unreachable": (
        "The source's files cannot be reached, so readings may be missing. Check its folder or "
        "server."
    ),
    "data_corrupt": "Stored data is damaged. Run barstress verify --repair.",
    "outdated": "An earlier version of barstress gave this result. The next run renews it.",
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
    "further_crack_expected": "Concrete between the cracks exceeds its strength: expect another.",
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
        "undersampled",
        "peaks_cut",
        "rest_unseen",
        "season_unseen",
        "near_limit",
        "over_range",
        "looks_rezeroed",
        "width_unbounded",
        "short_record",
        "no_passage",
        "life_unknown",
        "initial_width_unknown",
        "plain_bar",
        "suspect_readings",
        "member_unknown",
        "clock_untrusted",
        "source_unreachable",
        "data_corrupt",
        "outdated",
        "stale",
        "stuck",
    }
)

# While an alert of one of these kinds stands, readings or edits may be missing from the results.
BLIND_KINDS = frozenset(
    {
        "channel_silent",
        "clock_wrong",
        "data_corrupt",
        "source_unreachable",
        "file_rejected",
        "readings_replaced",
        "run_failed",
        "site_file",
        "source_removed",
        "source_silent",
    }
)
