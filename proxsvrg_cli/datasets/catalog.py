"""The named data sets: what each is, and where it comes from."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from proxsvrg_cli.datasets import bundled, synthetic
from proxsvrg_cli.datasets.dataset import Contents, Origin
from proxsvrg_cli.files import cache_folder


@dataclass(frozen=True)
class Official:
    """One of the paper's data sets."""

    n: int
    d: int
    description: str
    url: str
    files: tuple[str, ...]  # the names it is looked for under; the first is the LIBSVM file
    md5: str | None = None  # of the download, where one is published
    positives: int | None = None  # with the shape, all that can be checked where none is
    sha256: str | None = None  # of the content, where it is known

    def matches_file(self, path: Path) -> bool:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
        return digest.hexdigest() == self.md5

    def matches_counts(self, contents: Contents) -> bool:
        shape, labels = contents.matrix.shape, contents.labels
        if self.positives is None or shape != (self.n, self.d):
            return False
        counts = np.count_nonzero(labels == 1), np.count_nonzero(labels == -1)
        return counts == (self.positives, self.n - self.positives)


@dataclass(frozen=True)
class BuiltIn:
    """A data set that needs no file."""

    n: int
    d: int
    description: str
    title: str
    origin: Origin
    make: Callable[[], Contents]


@dataclass(frozen=True)
class Listing:
    """A line of `list_datasets`. Only an official data set has a path, and only once found."""

    name: str
    n: int
    d: int
    description: str
    origin: Origin
    path: Path | None


_LIBSVM_SITE = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary"

OFFICIAL = {
    "rcv1": Official(
        n=20_242,
        d=47_236,
        description="Reuters news stories, as unit tf-idf rows",
        url=f"{_LIBSVM_SITE}/rcv1_train.binary.bz2",
        files=("rcv1_train.binary.bz2",),
        md5="1aeda848408e621468c0fe6944d9382f",
    ),
    "covertype": Official(
        n=581_012,
        d=54,
        description="forest cover in two classes, scaled to [0, 1]",
        url=f"{_LIBSVM_SITE}/covtype.libsvm.binary.scale.bz2",
        files=("covtype.libsvm.binary.scale.bz2",),
        md5="d95f45e15c284005c2c7a4c82e4be102",
        sha256="1e4c08f51cac2b9f436959ba286e991d8e555319d4a63c6f2ef1a433947ca826",
    ),
    "sido0": Official(
        n=12_678,
        d=4_932,
        description="binary descriptors of molecules",
        url="https://www.causality.inf.ethz.ch/data/sido0_matlab.zip",
        files=("sido0.libsvm", "sido0_matlab.zip", "sido0_text.zip"),
        positives=452,
    ),
}

RCV1_SAMPLE_TITLE = "RCV1 sample"
RCV1_SAMPLE_SHA256 = "71d00a0e3fb7714dc119d66a221bac5eac62a2778e55e02e18a40dbd04ecfe4b"
SIDO0_LIKE_SHA256 = "368ce561e326e3ad37c1cf227c5016eb73a9d45f678cad98eec996682edacf2e"

BUILT_IN = {
    "breast-cancer": BuiltIn(
        n=569,
        d=30,
        description="benign against malignant tumours; standardised columns",
        title="breast cancer (scikit-learn)",
        origin="bundled",
        make=bundled.breast_cancer,
    ),
    "digits": BuiltIn(
        n=1_797,
        d=64,
        description="handwritten digits, 5-9 against 0-4; pixels in [0, 1]",
        title="digits (scikit-learn)",
        origin="bundled",
        make=bundled.digits,
    ),
    "diabetes": BuiltIn(
        n=442,
        d=10,
        description="regression; standardised columns and target",
        title="diabetes (scikit-learn)",
        origin="bundled",
        make=bundled.diabetes,
    ),
    **{
        f"{name}-like": BuiltIn(
            n=OFFICIAL[name].n,
            d=OFFICIAL[name].d,
            description=f"synthetic, with {name}'s size, sparsity and kind of conditioning",
            title=f"synthetic {name} look-alike",
            origin="synthetic",
            make=make,
        )
        for name, make in (
            ("rcv1", synthetic.rcv1_like),
            ("covertype", synthetic.covertype_like),
            ("sido0", synthetic.sido0_like),
        )
    },
    "small-sparse": BuiltIn(
        n=2_000,
        d=20_000,
        description="synthetic, a small rcv1 look-alike for quick checks",
        title="synthetic small sparse",
        origin="synthetic",
        make=synthetic.small_sparse,
    ),
}


def list_datasets() -> list[Listing]:
    """Every named data set. Nothing is downloaded, and a file with a wrong checksum is left out."""
    listings = []
    for name, entry in OFFICIAL.items():
        path = next(iter(accepted_files(entry)), None)
        listings.append(Listing(name, entry.n, entry.d, entry.description, "official", path))
    for name, made in BUILT_IN.items():
        listings.append(Listing(name, made.n, made.d, made.description, made.origin, None))
    return listings


def local_files(entry: Official) -> list[Path]:
    """The readable files under the data set's names, in the order of search."""
    chosen = os.environ.get("PROXSVRG_DATA")
    folders = [*([Path(chosen).expanduser()] if chosen else []), Path("data"), cache_folder()]
    paths = (folder / name for folder in folders for name in entry.files)
    return [path for path in paths if os.access(path, os.R_OK) and path.is_file()]


def accepted_files(entry: Official) -> list[Path]:
    return [path for path in local_files(entry) if entry.md5 is None or entry.matches_file(path)]
