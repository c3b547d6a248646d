"""The calculator, for every model of the catalogue."""

import re

from playwright.sync_api import expect

from barstress.models.calculators.catalogue import MODELS
from tests.page.browsing import settle, visit

TIE = {"bar_diameter_mm": 18, "fcm_mpa": 43, "reinforcement_ratio": 0.025, "cover_mm": 40}
PRISM = {"bar_diameter_mm": 16, "fcm_mpa": 40, "concrete_area_mm2": 10_000, "load_kn": 60}
BEAM = {"width_mm": 300, "height_mm": 500, "depth_mm": 450, "steel_area_mm2": 1200, "fcm_mpa": 38}
# Each model's inputs, and how many plots its curves make.
CASES = {
    "bar-stress": (TIE | {"width_mm": 0.2}, 0),
    "stress-range": (TIE | {"width_min_mm": 0.15, "width_max_mm": 0.2}, 0),
    "stress-uncertainty": (TIE | {"width_mm": 0.2, "uncertainty": {"width_mm": 0.03}}, 0),
    "remaining-life": ({"damage_per_year": 0.004, "age_years": 50}, 0),
    "bond-slip": ({"bar_diameter_mm": 18, "fcm_mpa": 43, "cover_mm": 40}, 1),
    "bond-slip-tie": (TIE | {"spacing_mm": 150, "stress_mpa": 300, "stress_min_mpa": 200}, 8),
    "transfer-length": (TIE, 0),
    "crack-spacing": ({"cover_mm": 35}, 0),
    "crack-width": (TIE | {"stress_mpa": 250}, 0),
    "code-stress": (TIE | {"width_mm": 0.2}, 0),
    "section": (BEAM | {"bar_diameter_mm": 20, "moment_knm": 120}, 0),
    "linear-bond-tie": (PRISM | {"length_mm": 1000, "bond_stiffness_mpa_per_mm": 150}, 6),
    "nonlinear-tie": (PRISM | {"length_mm": 400}, 5),
    "tension-stiffening": (PRISM, 0),
    "deflection": (BEAM | {"span_mm": 6000, "bar_diameter_mm": 20, "point_load_kn": 80}, 2),
}


def field(page, name):
    return page.locator(f"[name='{name}']")


def calculate(page, inputs):
    for name, value in inputs.items():
        if isinstance(value, dict):
            page.locator("summary", has_text=name).click()
            for key, inner in value.items():
                field(page, f"{name}.{key}").fill(str(inner))
        else:
            field(page, name).fill(str(value))
    page.keyboard.press("Enter")
    settle(page)


def test_every_form_sends_what_was_typed_and_shows_its_models_result(page, server):
    for name in MODELS:
        inputs, plots = CASES[name]
        visit(page, server, f"/calculator?model={name}")
        with page.expect_request(f"**/v1/models/{name}") as request:
            calculate(page, inputs)
        assert request.value.post_data_json == inputs
        result = MODELS[name].evaluate(inputs).model_dump()
        first = next(value for value in result.values() if isinstance(value, float))
        expect(page.locator(".result")).to_contain_text(f"{first:.3g}")
        expect(page.locator(".result")).not_to_contain_text(re.compile("undefined|NaN|object"))
        expect(page.locator(".result .js-plotly-plot")).to_have_count(plots)


def test_an_inspector_types_one_width_for_a_known_member(page, server):
    visit(page, server, "/structures/viaduct?tab=details")
    page.locator(".member", has_text="deck").get_by_role("link", name="Calculate").click()
    expect(page.locator("form input").first).to_have_attribute("name", "width_mm")
    calculate(page, {"width_mm": "0,2"})
    deck = server.get("structures/viaduct")["members"][0]["tie"]
    stress_mpa = MODELS["bar-stress"].evaluate(deck | {"width_mm": 0.2}).stress_mpa
    expect(page.locator(".result")).to_contain_text(f"{stress_mpa:.0f} MPa")
    expect(page.locator(".result")).to_contain_text("Spacing estimated")

    field(page, "width_mm").fill("0.3")
    expect(page.locator(".result")).to_contain_text("No result yet")
    page.get_by_label("Model").select_option("section")
    expect(field(page, "height_mm")).to_be_visible()
    expect(field(page, "width_mm")).to_have_value("")


def test_mistakes_show_at_their_fields(page, server, allowed_errors):
    allowed_errors.append("status of 422")
    visit(page, server, "/calculator")
    calculate(page, TIE | {"fcm_mpa": "43 MPa", "spacing_mm": "1,200", "cover_mm": "1e999"})
    faults = {"width_mm": "Give", "fcm_mpa": "not a", "spacing_mm": "two ways", "cover_mm": "not a"}
    for name, fault in faults.items():
        expect(page.locator(".field", has=field(page, name))).to_contain_text(fault)
    calculate(page, TIE | {"width_mm": 0.2, "spacing_mm": 150, "reinforcement_ratio": 2.5})
    expect(page.locator("[aria-invalid]")).to_have_attribute("name", "reinforcement_ratio")
    expect(field(page, "reinforcement_ratio")).to_be_focused()
