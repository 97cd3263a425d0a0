import hashlib

from simtorch import files, readers


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_file_in_the_home_folder_gets_its_digest(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (path := tmp_path / "data.csv").write_text("size,kind\n5,a\n3,b\n")
    with readers.opened_files() as digests:
        files.dataset("~/data.csv", "kind")
        files.dataset()  # The example is part of the package.
    assert digests == {"data.path": sha256(path)}


def test_blocks_nest_and_no_file_hides_another(tmp_path):
    (first := tmp_path / "first.csv").write_text("1,-1\n-1,-1\n")
    (second := tmp_path / "second.csv").write_text("1,1\n-1,-1\n")
    with readers.opened_files() as outer:
        files.table(first)
        with readers.opened_files() as inner:
            files.table(second)
        files.table(first)
    assert inner == {"hypotheses.path": sha256(second)}
    assert outer == {"hypotheses.path": sha256(first), "hypotheses.path 2": sha256(second)}
