"""LIBSVM, ARFF, Parquet, .npz and compressed files: against what other programs write and read, and damaged."""

import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import arff
from sklearn.datasets import dump_svmlight_file

from simtorch.errors import SimtorchError
from simtorch.readers import ReadOptions, delimited, grid, read_class, read_dataset, read_sequence

SETTINGS = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
EXAMPLES = pytest.mark.parametrize("examples", [25, pytest.param(500, marks=pytest.mark.slow)])
CSV = b"size,kind\n1.5,a\n9,b\n4,a\n"
LIBSVM = b"# made up\n+1 1:0.5 3:2\n-1 qid:4 2:4e1 # remark\n+1\n"
ARFF = b"""% made up
@RELATION 'a b'
@attribute 'leaf size' REAL
@attribute grade {3, 1,2}
@attribute seen date "yyyy-MM-dd"
@attribute kind{'50% oak', "it\\'s, fir"}
@DATA
1.5, 1, 1970-01-03, '50% oak' % remark
?,2,"1970-01-02","it's, fir"
{0 2.5, 2 1970-01-09}
"""


def zipped(data, names=("table",)):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def npz(**arrays):
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


PACKERS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(data, ("folder/table", "__MACOSX/._table")),
}


def made_up(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 9), random.integers(1, 6)
    features = random.integers(-999, 999, shape) * 10.0 ** random.integers(-9, 9, shape) * (random.random(shape) < 0.6)
    features[0, 0] = features[-1, -1] = 1.25  # No format of absent zeros can show an empty first or last column.
    return random, features + 0.0, np.append([-1, 1], random.choice([-1, 1], len(features) - 2))


@pytest.mark.parametrize("packer", PACKERS)
def test_packed_files_read_as_their_content(packer, file):
    for content, label in ((CSV, "kind"), (LIBSVM, None), (ARFF, None)):
        plain, packed = (read_dataset(file(data), label) for data in (content, PACKERS[packer](content)))
        assert (packed.features.tolist(), packed.notes) == (plain.features.tolist(), plain.notes)


@pytest.mark.parametrize("packer", [*PACKERS, "npz"])
def test_the_limit_holds_for_what_a_file_unpacks_to(packer, file, monkeypatch):
    path = file(npz(values=np.zeros(2**20)) if packer == "npz" else PACKERS[packer](b"1" * 2**23))
    monkeypatch.setattr(grid, "MAX_BYTES", 2**20)
    tracemalloc.start()
    try:
        with pytest.raises(SimtorchError, match=r"unpacked.*past the limit"):
            read_class(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("row", ["1,1,1,1\n", "1  1 1\t1 \r\n", '"a,b";"c;d";1;1\r', '5" disk,"a"",b",1,1\n'])
def test_cells_are_counted_exactly_before_any_is_split(row, file, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK", 101)
    monkeypatch.setattr(delimited, "gather", lambda *_: 1 / 0)
    monkeypatch.setattr(grid, "MAX_CELLS", 4000)
    with pytest.raises(SimtorchError, match="limit of 4,000 cells"):
        read_class(file(row * 1001))
    with pytest.raises(ZeroDivisionError):
        read_class(file(row * 1000))


@EXAMPLES
def test_libsvm_as_scikit_learn_writes_it(examples, tmp_path):
    @settings(max_examples=examples, **SETTINGS)
    @given(st.integers(0, 2**32), st.booleans(), st.booleans())
    def run(seed, zero_based, extras):
        _, features, labels = made_up(seed)
        more = {"comment": "made up", "query_id": np.arange(len(labels))} if extras else {}
        dump_svmlight_file(features, labels, str(tmp_path / "data"), zero_based=zero_based, **more)
        read = read_dataset(tmp_path / "data", None)
        np.testing.assert_allclose(read.features, features, rtol=1e-15)
        np.testing.assert_array_equal(read.labels, labels)

    run()


@EXAMPLES
def test_arff_dense_and_sparse(examples, file):
    @settings(max_examples=examples, **SETTINGS)
    @given(st.integers(0, 2**32), st.text(" ,%'\"{}\\é", max_size=5), st.sampled_from([",", ", ", "\t"]))
    def run(seed, odd, mark):
        random, features, labels = made_up(seed)
        names = [f"f{odd}{i}" for i in range(features.shape[1])]

        def quote(text):
            return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"

        no, yes = quote(f"a{odd}a"), quote(f"b{odd}b")
        lines = ["@relation r", *(f"@attribute {quote(name)} numeric" for name in names)]
        lines += [f"@attribute y {{{no},{yes}}}", "@data"]
        for row, label in zip(features.tolist(), labels, strict=True):
            cells = [*map(repr, row), yes if label > 0 else no]
            sparse = ", ".join(f"{i} {cell}" for i, cell in enumerate(cells) if cell not in ("0.0", no))
            lines.append(f"{{{sparse}}}" if random.random() < 0.5 else mark.join(cells))
        read = read_dataset(file("\r\n".join(lines)), None)
        assert (read.features.tolist(), read.labels.tolist()) == (features.tolist(), labels.tolist())
        assert read.feature_names == names

    run()


def test_arff_types(file):
    read = read_dataset(file(ARFF), None)
    assert read.feature_names == ["leaf size", "grade = 1", "grade = 2", "grade = 3", "seen"]
    assert read.features.tolist() == [[1.5, 1, 0, 0, 2], [2, 0, 1, 0, 1], [2.5, 0, 0, 1, 8]]
    assert read.labels.tolist() == [-1, 1, -1]
    with pytest.raises(SimtorchError, match="3 classes"):
        read_dataset(file(ARFF), "grade")


def test_arff_as_scipy_reads_it():
    path = Path(arff.__file__).parent / "tests" / "data" / "iris.arff"
    if not path.exists():
        pytest.skip("this SciPy ships no test data")
    truth, read = pd.DataFrame(arff.loadarff(path)[0]), read_dataset(path, None, positive="Iris-setosa")
    np.testing.assert_array_equal(read.features, truth.iloc[:, :4])
    np.testing.assert_array_equal(read.labels > 0, truth["class"] == b"Iris-setosa")


def test_parquet(tmp_path, monkeypatch):
    frame = pd.DataFrame(
        {"size": [1.234, None, 3.234], "day": pd.to_datetime([2, 0, 1], unit="D"), "ok": [True, False, True]}
    )
    frame.set_axis([7, 3, 5]).to_parquet(path := tmp_path / "data")
    read = read_dataset(path, "ok")
    np.testing.assert_allclose(read.features, [[1.234, 2], [2.234, 0], [3.234, 1]])
    assert (read.feature_names, read.labels.tolist()) == (["size", "day"], [1, -1, 1])
    pd.DataFrame([[1, -1], [0.5, 1]], index=["a", "b"], columns=["p", "q"]).to_parquet(path)
    assert (read_class(path).names, read_class(path).values.tolist()) == (["a", "b"], [[1, -1], [0.5, 1]])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(SimtorchError, match="pip install pyarrow"):
        read_class(path)


def test_npz(file):
    values, names = np.array([[1, -1, 1 / 3], [-1, 0, 1]]), ["tree", "net"]
    for arrays, expected in (
        ({"arr_0": values}, None),
        ({"values": values, "names": names}, names),
        ({"predictions": values.T, "models": names}, names),
        (dict(zip(names, values, strict=True)), names),
    ):
        read = read_class(file(npz(**arrays)))
        assert (read.values.tolist(), read.names) == (values.tolist(), expected)
    assert read_class(file(npz(a=values, b=-values)), ReadOptions(sheet="b")).values.tolist() == (-values).tolist()
    assert read_sequence(file(npz(y=[1, -1], x=[4, 2]))).x.tolist() == [4, 2]


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        (b"1 1:2\n-1 1:3\n1 1:2 2:x\n", r"row 3: '2:x'"),
        (b"1 1:2\n-1 2:3 2:4\n", "row 2: the index 2 comes twice"),
        (b"1 1:2\n1,2 1:3\n", "row 2: '1,2' is no label"),
        (b"1 1:2\n-1 99999999999:3\n", "limit of 67,108,864 cells"),
        (ARFF.replace(b"?,2", b"?,7"), "row 9, column 2: '7' is not a value of 'grade'"),
        (ARFF.replace(b"?,2", b"x,2"), "row 9, column 1: 'x' is not a number"),
        (ARFF.replace(b"?,2", b"2"), "row 9: the row has 3 values"),
        (ARFF.replace(b"{0 2.5", b"{4 2.5"), "row 10: .* index from 0 to 3"),
        (ARFF.replace(b"REAL", b"relational"), "row 3: .*'relational'"),
        (ARFF[: ARFF.index(b"@DATA")], "no @data"),
        (zipped(CSV, ("a.csv", "b.csv")), "'a.csv', 'b.csv', but must hold one file"),
        (PACKERS["gzip"](CSV)[:-5], "gzip file is damaged or cut short"),
        (PACKERS["gzip"](PACKERS["xz"](CSV)), "packed twice"),
        (npz(a=np.ones((2, 2)), b=np.ones((2, 2))), "sheet=NAME"),
        (npz(a=np.array([{}])), "could run code"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(content, pattern, file):
    with pytest.raises(SimtorchError, match=pattern):
        read_dataset(file(content), None)


@EXAMPLES
def test_any_damage_gives_a_table_or_a_message(examples, file):
    packed = [pack(CSV) for pack in PACKERS.values()]
    others = [pd.read_csv(io.BytesIO(CSV)).to_parquet(), npz(a=[1, 5, 2], b=[0, 1, 1])]
    edits = st.tuples(
        st.floats(0, 1), st.integers(0, 3), st.sampled_from([b"", *(bytes([c]) for c in b"\0\xff\n ,:'{}%9e-")])
    )

    @settings(max_examples=4 * examples, **SETTINGS)
    @given(
        st.sampled_from([LIBSVM, ARFF] * 3 + packed + others), st.lists(edits, min_size=1, max_size=4), st.booleans()
    )
    def run(data, edits, cut):
        for place, length, new in edits:
            at = int(place * len(data))
            data = data[:at] + new + data[at + length :]
        path = file(data[:at] if cut else data)
        try:
            read = read_dataset(path, -1)
        except SimtorchError as error:
            assert str(error).startswith(str(path))
        else:
            assert np.isfinite(read.features).all() and np.abs(read.labels).max() == 1

    run()
