"""Our DMARC verdicts beside those of mailauth, which also follows RFC 9989, on random zones."""
import collections
import json
import os
import random
import subprocess

from rig import packages, paths

TREES, CASES_EACH = 400, 25
POLICIES = ["none", "quarantine", "reject"]


def record(rng):
    tags = {"p": POLICIES * 6 + ["bad", None], "sp": POLICIES * 3 + ["bad"] + [None] * 12,
            "np": POLICIES * 3 + ["bad"] + [None] * 12, "psd": ["y", "n", "u"] + [None] * 5,
            "t": ["y", "n", None, None], "adkim": ["s", "r", None], "aspf": ["s", "r", None],
            "rua": ["mailto:a@reports.example", None], "pct": ["0", None]}
    chosen = [f"{tag}={value}" for tag, values in tags.items() if (value := rng.choice(values))]
    rng.shuffle(chosen)
    return "; ".join([rng.choice(["v=DMARC1"] * 15 + ["v=DMARC2"]), *chosen])


def random_zone(rng):
    zone = {"records": {}, "existing": set(), "broken": [], "cases": []}
    for tree in range(TREES):
        names = [f"t{tree}"]
        for _ in range(rng.choice([4, 8, 16])):
            name = f"{rng.choice('abc')}.{rng.choice([names[-1]] * 3 + names[-3:])}"
            names += [name] * (name not in names)
        for name in names:
            if count := rng.choice([0] * 12 + [1] * 7 + [2]):
                zone["records"][f"_dmarc.{name}"] = sorted({record(rng) for _ in range(count)})
            elif rng.random() < 0.03:
                zone["broken"].append(f"_dmarc.{name}")
        zone["existing"].update(names)
        names += [f"gone.{name}" for name in rng.sample(names, 2)]
        zone["cases"] += [rng.choices(names[1:], k=3) for _ in range(CASES_EACH)]
    return {**zone, "existing": sorted(zone["existing"])}


def zone_file(zone):
    return "\n".join([*(f'{name}. TXT "{text}"' for name, texts in zone["records"].items()
                        for text in texts),
                      *(f"{name}. MX 0 ." for name in zone["existing"]),
                      *(f"{name}. CNAME {name}." for name in zone["broken"])])


def explanation(ours, theirs):
    """Why RFC 9989 allows our verdict where it differs."""
    if (ours[0], theirs[0]) == ("permerror", "none"):
        # Neither applies a policy (4.10.1), and 9.2 has permerror for an incorrect record.
        return "a record without a valid policy"
    return None


def test_every_disagreement_is_explained(tool, workdir):
    zone = random_zone(random.Random(int(os.environ.get("RELAYFLOW_SEED", 1))))
    (workdir / "zone").write_text(zone_file(zone) + "\n")
    lines = "".join(" ".join(case) + "\n" for case in zone["cases"])
    ours = tool("dmarc", workdir / "zone", stdin=lines.encode(), status=0).stdout.splitlines()
    theirs = subprocess.run(
        ["node", paths.ROOT / "tests/rig/mailauth_dmarc.js"], input=json.dumps(zone), text=True,
        env={**os.environ, "NODE_PATH": str(packages.node_modules("mailauth@7.1.0"))},
        stdout=subprocess.PIPE, check=True).stdout.splitlines()

    tally = collections.Counter()
    unexplained = []
    for case, our, their in zip(zone["cases"], ours, theirs, strict=True):
        our, their = our.split(), their.split()
        # With temperror no policy is applied, so it does not matter which is named.
        same = our == their or our[0] == their[0] == "temperror"
        why = our[0] if same else explanation(our, their)
        tally[why] += 1
        unexplained += [(case, our, their)] * (not why)
    print(dict(tally))
    assert not unexplained[:5]
    assert all(tally[verdict] > 100 for verdict in ("pass", "fail", "none", "temperror"))
