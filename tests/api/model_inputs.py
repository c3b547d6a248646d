"""One valid input for each model."""

BAR = {"bar_diameter_mm": 18, "fcm_mpa": 43}
TIE = {**BAR, "reinforcement_ratio": 0.025}
CRACK = {**TIE, "spacing_mm": 150}
PRISM = {**BAR, "concrete_area_mm2": 10_000}
BEAM = {**BAR, "width_mm": 300, "height_mm": 500, "depth_mm": 450, "steel_area_mm2": 1500}

INPUTS = {
    "bar-stress": {**CRACK, "width_mm": 0.2},
    "stress-range": {**CRACK, "width_min_mm": 0.1, "width_max_mm": 0.2},
    "stress-uncertainty": {**CRACK, "width_mm": 0.2},
    "remaining-life": {"damage_per_year": 0.004, "age_years": 50},
    "bond-slip": {**BAR, "cover_mm": 40},
    "bond-slip-tie": {**CRACK, "cover_mm": 40, "width_mm": 0.2},
    "transfer-length": TIE,
    "crack-spacing": {**TIE, "cover_mm": 40},
    "crack-width": {**TIE, "cover_mm": 40, "stress_mpa": 250},
    "code-stress": {**TIE, "cover_mm": 40, "width_mm": 0.2},
    "section": BEAM,
    "linear-bond-tie": {**PRISM, "length_mm": 800, "bond_stiffness_mpa_per_mm": 170},
    "nonlinear-tie": {**PRISM, "length_mm": 600, "load_kn": 50},
    "tension-stiffening": {**PRISM, "load_kn": 50},
    "deflection": {**BEAM, "span_mm": 7000, "uniform_load_kn_per_m": 20},
}
