"""The same three shots, written as each toolchain writes them: c = 1, 6 and 1."""

WIDTHS = {"box_0": 3, "box_1": 2}
EXPECTED = {"box_0": {1: 2, 6: 1}, "box_1": {1: 5}}
HEADER = "HEADER\tschema_id\t{}\nHEADER\tschema_version\t2.1\n"


def combined():
    return {"box_0": {"001": 2, "110": 1}, "box_1": {"01": 5}}


def records(shots, label="\tc_{}", order=1):
    """QIR output records of shots given with c[0] first."""
    lines = []
    for shot in shots:
        results = [f"OUTPUT\tRESULT\t{bit}{label.format(index)}" for index, bit in enumerate(shot)]
        array = f"OUTPUT\tARRAY\t{len(shot)}" + "\tc" * bool(label)
        lines += ["START", "METADATA\tentry_point", *[array, *results][::order], "END\t0"]
    return "\n".join(lines) + "\n"


SHOTS = ["100", "011", "100"]
FORMS = {
    "plain": {"001": 2, "110": 1},
    "plain with spaces, zeros and whole floats": {"0 01": 2.0, "1 10": 1, "1 11": 0},
    "plain memory": ["001", "110", "001"],
    "plain wrapped": {"counts": {"001": 2, "110": 1}, "shots": 3},
    "plain by register": {"c": {"001": 2, "110": 1}},
    "number in hexadecimal": {"0x1": 2, "0x6": 1},
    "number in binary": {"0b1": 2, "0b110": 1},
    "number in a Qiskit result": {"results": [{"data": {"counts": {"0x1": 2, "0x6": 1}}}]},
    "QDK histogram": {"[One, Zero, Zero]": 2, "[Zero, One, One]": 1},
    "QDK histogram of digits": {"[1, 0, 0]": 2, "(0, 1, 1)": 1},
    "QDK shots": [["One" if bit == "1" else "Zero" for bit in shot] for shot in SHOTS],
    "Braket measurements": {"measurements": [[int(bit) for bit in shot] for shot in SHOTS]},
    "Braket counts": {"measurements": None, "measurementCounts": {"100": 2, "011": 1}},
    "Selene shots": [
        [["c", 3], *([f"c_{index}", int(shot[index])] for index in (2, 0, 1))] for shot in SHOTS
    ],
    "labelled records": HEADER.format("labeled") + records(SHOTS),
    "labelled records out of order": HEADER.format("labeled") + records(SHOTS, order=-1),
    "labelled records in quotes": records(SHOTS, label='\t"c_{}"', order=-1),
    "records with another compiler's labels": records(SHOTS, label="\t1_a{}r", order=-1),
    "ordered records": HEADER.format("ordered") + records(SHOTS, label=""),
    "records without header": records(SHOTS, label="").rstrip(),
    "records with spaces for tabs": records(SHOTS).replace("\t", "   "),
    "records of result arrays": "".join(
        f"START\nOUTPUT\tRESULT_ARRAY\t{shot}\tc\nEND\t0\n" for shot in SHOTS
    ),
}
