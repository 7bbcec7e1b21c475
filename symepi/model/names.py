"""What names may hide: Greek letters, twins, and products written without a sign."""

from collections.abc import Collection

GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu"),
    *("xi", "omicron", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
)
# The capitals that do not look like Latin ones, and so are used beside their small letters.
CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
# What follows a letter that stands beside its twin in another font: Bcal is \mathcal{B}.
FACES = ("cal", "scr", "frak", "bb", "bf", "sf", "tt")
_CYRILLIC = str.maketrans("аеорсухіѕАВЕКМНОРСТХІЅ", "aeopcyxisABEKMHOPCTXIS")  # they look the same


def factors(name: str, known: Collection[str]) -> list[str]:
    """The fewest other names from `known` that spell `name` one after another; none if there are none."""
    if name.lower() in GREEK or len(name) > 40:
        return []
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        ways = [[*best[k], name[k:end]] for k in list(best) if name[k:end] in known and name[k:end] != name]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(name), [])


def skeleton(name: str) -> str:
    """What is the same in mu, Mu and MU, or in beta1 and beta_1."""
    name = name.translate(_CYRILLIC)
    stem = name.partition("_")[0].rstrip("0123456789")
    if stem in CAPITALS or len(stem) == 1:  # Lambda and lambda, or N and n, are meant to differ
        return stem + ":" + name[len(stem) :].replace("_", "").lower()
    return name.replace("_", "").lower()


def unused(name: str, taken: Collection[str]) -> str:
    """The name, with as many underscores after it as make it new."""
    while name in taken:
        name += "_"
    return name
