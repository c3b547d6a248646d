"""List the models, show one's inputs, or evaluate it."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [NAME [key=value ...]] [--json]"
    parser.epilog = (
        "Example: barstress model bar-stress width_mm=0.2 spacing_mm=150 bar_diameter_mm=18 "
        "reinforcement_ratio=0.025 fcm_mpa=43"
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="NAME key=value",
        help="a model and its inputs; nested ones have dotted keys (uncertainty.width_mm=0.02)",
    )
    # Before Python 3.12, argparse refuses words after an option unless the option takes them.
    parser.add_argument("--json", nargs="*", metavar="", help="print only JSON")


def execute(given: Namespace) -> None:
    import json

    from barstress.cli import model_text
    from barstress.cli.assignments import parse_assignments
    from barstress.models.calculators.catalogue import MODELS, find_model
    from barstress.models.errors import InputError

    as_json = given.json is not None
    words = [*given.words, *(given.json or ())]
    if not words:
        if as_json:
            listed = [{"name": model.name, "summary": model.summary} for model in MODELS.values()]
            print(json.dumps(listed, indent=2))
        else:
            model_text.print_models()
        return
    if "=" in words[0]:
        raise InputError("Name the model before its inputs. `barstress model` lists the models.")
    model = find_model(words[0])
    if len(words) == 1:
        if as_json:
            print(json.dumps(model.inputs.model_json_schema(), indent=2))
        else:
            model_text.print_inputs(model)
        return
    result = model.evaluate(parse_assignments(words[1:]))
    if as_json:
        print(result.model_dump_json(indent=2, ensure_ascii=True))
    else:
        model_text.print_result(result)
