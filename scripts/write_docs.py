"""Writes the pages of the manual that follow from the code and from YAML files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cueline.experiment.rig.loading import Rig
from cueline.protocols import PlanRequest, load_protocol, make_plan, shipped_protocols
from cueline.protocols.language.analyses import METHODS
from cueline.protocols.language.analyses.base import Analysis, Decoding
from cueline.protocols.language.document import Document
from cueline.protocols.language.expressions import as_text
from cueline.protocols.language.loading import Protocol
from cueline.protocols.language.schema import Schema, plain_schema
from cueline.protocols.review.summary import clock_time, summarize

DOCS = Path(__file__).resolve().parent.parent / "docs"
NOTICE = "<!-- Written by scripts/write_docs.py. Change the source, and run that. -->"

MANY_SHARED = 2
ABOUT_OURS = """\
Each builds on a publication. A value marked **ours** is one that the publication does not give, or
not in full: check it before you call your study a replication. The wording of instructions, the
marker codes, the practice blocks and the short pauses around blocks are ours throughout. `--set`
changes a parameter for one run, and `cueline new` makes a copy."""

# Each section of the reference: its definition in the schema, and its heading.
PROTOCOL_SECTIONS = {
    "Parameter": "Parameter",
    "Pool": "Pool",
    "Head": "Head",
    "Block": "Block",
    "Rule": "Rule",
    "Break": "Break",
    "Staircase": "Staircase",
    "Step": "Step",
    "Sequence": "Sequence",
}
FAMILIES = {
    "Sound": {"Tone": "Tone", "Noise": "Noise", "Click": "Click", "Recording": "File"},
    "Picture": {
        "Cross": "Cross",
        "Writing": "Text",
        "Still": "Image",
        "Video": "Video",
        "Circle": "Circle",
        "Rectangle": "Rectangle",
        "Slider": "Slider picture",
    },
    "Question": {
        "Keys": "Keys",
        "Choices": "Choices",
        "Lineup": "Lineup",
        "Rating": "Rating",
        "TypedNumber": "Number",
        "SliderQuestion": "Slider",
        "DecoderQuestion": "Decoder",
    },
}
PARTS = {"Modulation": "Modulation", "NumberRange": "Number range", "SliderScale": "Slider scale"}
RESPONSE_DEVICES = {
    "KeyboardRig": "Keyboard",
    "MouseRig": "Mouse",
    "TouchRig": "Touch screen",
    "SerialBoxRig": "Button box",
    "LslButtonsRig": "LSL buttons",
}
RIG_SECTIONS = {
    "DisplayRig": "Display",
    "Photodiode": "Photodiode",
    "AudioRig": "Audio",
    "SerialRig": "Serial output",
    "ParallelRig": "Parallel output",
    "LslRig": "LSL output",
    **RESPONSE_DEVICES,
    "RecordRig": "Record",
    "StreamRig": "Recorded stream",
    "LabRecorderRig": "LabRecorder",
    "DecoderRig": "Decoder stream",
    "Calibration": "Calibration",
}
HEADINGS = PROTOCOL_SECTIONS | PARTS | RIG_SECTIONS
HEADINGS |= {name: heading for members in FAMILIES.values() for name, heading in members.items()}
SIBLINGS = {"frequency-tag": "phase-tag", "fnirs": "fbcsp"}
TYPE_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


def link(heading: str) -> str:
    return f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})"


def kind(value: Any) -> str:
    """What may be written, in words."""
    if not isinstance(value, dict):
        return "value"
    if "$ref" in value:
        return link(HEADINGS[value["$ref"].rpartition("/")[2]])
    if "anyOf" in value:
        names = {option.get("$ref", "").rpartition("/")[2] for option in value["anyOf"]}
        family = next((name for name, members in FAMILIES.items() if names == set(members)), None)
        if family:
            return link(family)
        if value["anyOf"][0].get("type") == "array":
            return f"{kind(value['anyOf'][1])}, or a list"
        return " or ".join(dict.fromkeys(map(kind, value["anyOf"])))
    if choices := value.get("enum") or ([value["const"]] if "const" in value else []):
        return ", ".join(f"`{choice}`" for choice in choices)
    if "prefixItems" in value:
        return f"[{', '.join(map(kind, value['prefixItems']))}]"
    if "items" in value:
        return f"list of {kind(value['items'])}"
    if value.get("type") == "object":
        return f"for each name: {kind(value.get('additionalProperties'))}"
    word: str = value.get("x-kind") or value.get("type", "value")
    return TYPE_WORDS.get(word, word)


def key_table(section: Schema, keys: list[str]) -> Iterator[str]:
    yield from ("", "| key | value | |", "|---|---|---|")
    for key in keys:
        value = section["properties"][key]
        words = ["**Required.**"] if key in section.get("required", ()) else []
        words.append(value.get("description", ""))
        if value.get("default") not in (None, False) and "efault" not in words[-1]:
            words.append(f"Default `{' '.join(str(value['default']).split())}`.")
        yield f"| `{key}` | {kind(value)} | {' '.join(words).strip()} |"


def section_lines(level: str, heading: str, section: Schema, skip: list[str]) -> Iterator[str]:
    yield from ("", f"{level} {heading}")
    yield from ("", section["description"]) if "description" in section else ()
    yield from key_table(section, [key for key in section["properties"] if key not in skip])


def shared_keys(sections: list[Schema]) -> list[str]:
    first, *others = (section["properties"] for section in sections)
    return [key for key in first if all(other.get(key) == first[key] for other in others)]


def reference() -> Iterator[str]:
    protocol, rig = plain_schema(Document), plain_schema(Rig)
    definitions = protocol["$defs"]
    yield from ("# Reference", "", NOTICE, "")
    yield "Every key of a protocol and of a rig."
    yield "[The protocol language](../write-protocols/language.md) explains how"
    yield "values are written, and how any of them can vary. `cueline schema` prints the same as a"
    yield "JSON Schema, and `cueline schema --rig` that of a rig."
    inherited = shared_keys([protocol, definitions["Block"]])
    yield from section_lines("##", "Protocol", protocol, inherited)
    yield from ("", "These lay out the trials. A block can have each of them too.")
    yield from key_table(protocol, inherited)
    for name, heading in PROTOCOL_SECTIONS.items():
        yield from section_lines("##", heading, definitions[name], inherited * (name == "Block"))
    for family, members in FAMILIES.items():
        sections = [definitions[name] for name in members]
        common = [
            key
            for key in sections[0]["properties"]
            if all(key in s["properties"] for s in sections)
        ]
        yield from (
            "",
            f"## {family}",
            "",
            f"Each kind of {family.lower()} below has these keys too.",
        )
        yield from key_table(sections[0], common)
        for name, heading in members.items():
            same = shared_keys([sections[0], definitions[name]])
            yield from section_lines(
                "###", heading, definitions[name], [k for k in same if k in common]
            )
    for name, heading in PARTS.items():
        yield from section_lines("##", heading, definitions[name], [])
    yield from analyses()
    yield from section_lines("##", "Rig", rig, [])
    devices = [rig["$defs"][name] for name in RESPONSE_DEVICES]
    for name, heading in RIG_SECTIONS.items():
        # Every response device has `buttons`, which the first one explains.
        is_later = name in list(RESPONSE_DEVICES)[1:]
        skip = shared_keys(devices) * is_later
        yield from section_lines("###", heading, rig["$defs"][name], skip)


def analyses() -> Iterator[str]:
    common, decoding = plain_schema(Analysis), plain_schema(Decoding)
    yield from section_lines("##", "Analysis", common, [])
    yield from section_lines("###", "Decoding", decoding, list(common["properties"]))
    for name, method in METHODS.items():
        own, decodes = plain_schema(method), issubclass(method, Decoding)
        inherited = shared_keys([decoding if decodes else common, own])
        own["description"] += " It has the keys of [decoding](#decoding) too." * decodes
        if sibling := SIBLINGS.get(name):
            alike = shared_keys([plain_schema(METHODS[sibling]), own])
            named = ", ".join(f"`{key}`" for key in alike if key not in inherited)
            own["description"] += f" As in [{sibling}](#{sibling}): {named}."
            inherited += alike
        yield from section_lines("###", name, own, ["method", *inherited])


def shipped() -> Iterator[str]:
    plans = [make_plan(load_protocol(name), PlanRequest("1")) for name in shipped_protocols()]
    yield from ("# The shipped protocols", "", NOTICE, "")
    yield ABOUT_OURS
    yield from ("", "```console", "$ cueline new my-clicks --from click-train")
    yield from ('$ cueline check my-clicks.yaml --set "level=70 dB peSPL"', "```", "")
    yield "Durations take each question and page to last 2 s."
    yield from ("", "| protocol | | trials | duration |", "|---|---|---|---|")
    for plan in plans:
        name, summary = plan.protocol.name, summarize(plan)
        most = "at most " * any(block.adaptive for block in summary.blocks)
        figures = f"{most}{summary.n_trials} | {most}{clock_time(summary.estimated_s)}"
        yield f"| [{name}](#{name}) | {plan.protocol.heading('title')} | {figures} |"
    earlier: dict[str, dict[str, str]] = {}
    for protocol in (plan.protocol for plan in plans):
        rows = dict(parameter_rows(protocol))
        alike = {name: [k for k in rows if own.get(k) == rows[k]] for name, own in earlier.items()}
        sibling = max(alike, key=lambda name: len(alike[name]), default="")
        shared = alike[sibling] if len(alike.get(sibling, ())) >= MANY_SHARED else []
        earlier[protocol.name] = {key: row for key, row in rows.items() if key not in shared}
        yield from ("", f"## {protocol.name}", "", protocol.heading("description"), "")
        yield f"Source: {protocol.heading('citation')}."
        if shared:
            yield f"As in [{sibling}](#{sibling}): {', '.join(f'`{key}`' for key in shared)}."
        yield from ("", "| parameter | value | | |", "|---|---|---|---|")
        yield from earlier[protocol.name].values()


def parameter_rows(protocol: Protocol) -> Iterator[tuple[str, str]]:
    for name, node in protocol.root.entries("parameters").items():
        entry = node.plain()
        choices = f" ({as_text(entry['choices'])})" if "choices" in entry else ""
        ours = "**ours**" * entry.get("ours", False)
        yield name, f"| `{name}` | {as_text(entry['value'])} | {ours} | {entry['about']}{choices} |"


def examples() -> Iterator[str]:
    yield from ("# Examples", "", NOTICE, "")
    yield "Three paradigms that Cueline does not ship, in YAML alone. The files are in"
    yield "[examples/](../examples)."
    for path in sorted((DOCS / "examples").glob("*.yaml")):
        yield from ("", f"## {load_protocol(path).heading('title')}")
        for file in sorted(path.parent.glob(f"{path.stem}.*")):
            text = file.read_text(encoding="utf-8").strip()
            yield from ("", f"```{file.suffix[1:]}", f"# {file.name}", text, "```")
        yield from (
            "",
            "```console",
            f"$ cueline run {path.name} --participant P01 --out data --dry",
            "```",
        )


def pages() -> dict[Path, str]:
    texts = {
        "reference/keys.md": reference(),
        "write-protocols/shipped.md": shipped(),
        "write-protocols/examples.md": examples(),
    }
    return {
        DOCS / name: "\n".join(lines).replace("|  |", "| |") + "\n" for name, lines in texts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
