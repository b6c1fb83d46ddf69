import pytest
import sqlglot

from wearable_assets.store.sql_models import load_models


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a study with these files in its sql folder, and no built-in model but `ours`."""
    monkeypatch.setattr("wearable_assets.store.sql_models.BUILT_IN", tmp_path / "built_in")
    monkeypatch.setattr("wearable_assets.store.sql_models.PYTHON_MODELS", ())
    monkeypatch.setattr("wearable_assets.store.sql_models._OF_THE_FIRST_RELEASE", {"ours"})
    (tmp_path / "built_in").mkdir()
    (tmp_path / "built_in" / "ours.sql").write_text("SELECT 1")

    def load(files):
        for name, content in files.items():
            path = tmp_path / "a[1]*" / "sql" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return {m.query.source.removeprefix("sql/"): m for m in load_models(tmp_path / "a[1]*", {"visits"})}

    return load


def test_a_study_needs_no_sql_folder(load):
    assert [model.name for model in load({}).values()] == ["ours"]


def test_comments_are_the_documentation(load):
    text = """-- One row a visit,
-- with its age.

-- Not part of the description.
WITH old AS (SELECT 1 AS inner_column -- Not a column of the table.
)
SELECT
    v.Subject_Id, -- Who.
    week * 7 AS days, -- Since the stroke; it's "rough".
    undocumented,
    CASE WHEN week > 1 THEN 'a -- b' END
        AS late -- The last.
FROM visits AS v, old
"""
    query = load({"m.sql": text})["m.sql"].query
    assert query.description == "One row a visit, with its age."
    assert query.column_docs == {"subject_id": "Who.", "days": 'Since the stroke; it\'s "rough".', "late": "The last."}


def test_a_block_comment_describes_too(load):
    assert load({"m.sql": "/* One\n * row. */\nSELECT 1 /* no */"})["m.sql"].query.description == "One row."


@pytest.mark.parametrize(
    ("text", "reads"),
    [
        ('FROM Visits JOIN main."alarms" USING (x) WHERE x IN (FROM c) -- FROM d', "visits alarms c"),
        ("WITH a AS (FROM b), c AS (FROM a) FROM c", "b"),
        ("WITH a AS (FROM b) FROM a UNION ALL FROM a", "b"),
        ("WITH visits AS (FROM visits WHERE week > 1) FROM visits", "visits"),
        ("WITH a AS (FROM b), b AS (SELECT 1) FROM a", "b"),
        ("FROM (WITH a AS (SELECT 1) FROM a), a", "a"),
        ("WITH RECURSIVE a AS (SELECT 1 AS n UNION SELECT n + 1 FROM a WHERE n < 3) FROM a", ""),
        ("PIVOT a ON b USING sum(c)", "a"),
        ("WITH p AS (FROM a) PIVOT p ON b USING sum(c);", "a"),
        ("SELECT * FROM (UNPIVOT a ON b, c)", "a"),
        ("FROM range(3), unnest([1])", ""),
        ("FROM a; -- the end", "a"),
        (";FROM a;;\n", "a"),
    ],
)
def test_lineage(load, text, reads):
    query = load({"m.sql": text})["m.sql"].query
    assert (query.error, query.reads) == (None, set(reads.split()))


def test_a_query_that_only_duckdb_understands_still_comes_after_what_it_reads(load, monkeypatch):
    def unknown_syntax(*_, **__):
        raise sqlglot.errors.ParseError("unknown")

    monkeypatch.setattr(sqlglot, "parse", unknown_syntax)
    models = load({"a.sql": "SELECT 'é' AS a FROM \"Z\"", "z.sql": "-- Read by a.\nSELECT 'a'"})
    assert [(name, model.query.error) for name, model in models.items()][1:] == [("z.sql", None), ("a.sql", None)]


def test_models_come_after_those_that_they_read(load):
    models = load({"a.sql": "FROM b", "b.sql": "FROM C, ours", "C.SQL": "FROM visits", ".#a.sql": "", "notes.txt": ""})
    assert [model.name for model in models.values()] == ["ours", "c", "b", "a"]


def test_a_circle_is_named_and_spares_the_rest(load):
    models = load({"a.sql": "FROM b", "b.sql": "FROM a", "c.sql": "FROM a", "d.sql": "FROM d"})
    errors = {model.name: model.query.error for model in models.values() if model.query.error}
    assert errors.keys() == {"a", "b", "d"}
    assert "a reads b" in errors["a"]
    assert errors["d"] == "it reads itself (d reads d). Break the circle."


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_files_from_windows_are_read(load, encoding):
    text = ("\ufeff" if encoding == "utf-16-be" else "") + "-- Größe.\r\nSELECT\r\n  'é' AS a -- In °C.\r\n"
    query = load({"m.sql": text.encode(encoding)})["m.sql"].query
    assert (query.error, query.description, query.column_docs) == (None, "Größe.", {"a": "In °C."})


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("SELECT 'é'".encode("cp1252"), "Save it as UTF-8"),
        ("-- A.\nSELECT 1\nFORM visits", "(line 3)"),
        ("SELECT 'open", "Parser Error"),
        ("", "exactly one SELECT"),
        ("-- Nothing yet.", "exactly one SELECT"),
        ("SELECT 1; SELECT 2", "exactly one SELECT"),
        ("PIVOT a ON b; SELECT 2", "exactly one SELECT"),
        ("CREATE TABLE m AS SELECT 1", "exactly one SELECT"),
        ("CREATE TABLE m AS PIVOT a ON b", "exactly one SELECT"),
        ("WITH gone AS (DELETE FROM visits RETURNING *) FROM gone", "exactly one SELECT"),
        ("FROM read_csv('norms.csv')", "it reads a file"),
        ("FROM visits JOIN 'norms.csv' USING (age)", "it reads a file"),
    ],
)
def test_what_is_wrong_with_a_file_is_known_before_it_runs(load, content, error):
    found = load({"m.sql": content})["m.sql"].query.error
    assert error in found
    assert "\n" not in found


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("visits.sql", "the name visits is taken"),
        ("Ours.sql", "the name ours is taken"),
        ("my model.sql", "letters, digits and underscores"),
        ("1st.sql", "letters, digits and underscores"),
        ("tests/ours.sql", "names no SQL model"),
        ("tests/ours__.sql", "names no SQL model"),
        ("tests/visits__dated.sql", "names no SQL model"),
    ],
)
def test_a_file_with_a_bad_name_is_refused_and_not_ignored(load, name, error):
    model = load({name: "SELECT 1"})[name]
    assert model.name == ""
    assert error in model.query.error


def test_a_test_belongs_to_the_model_with_the_longest_name_that_fits_which_may_be_ours(load):
    names = ("a.sql", "a__b.sql", "tests/a__b__c.sql", "tests/a__x y.sql", "tests/a__x_y.sql", "tests/ours__mine.sql")
    models = load(dict.fromkeys(names, "SELECT 1"))
    tests = {model.name: [test.name for test in model.tests] for model in models.values() if model.name}
    assert tests == {"ours": ["mine"], "a": ["x_y"], "a__b": ["c"]}
    assert "a already has a test x_y" in models["tests/a__x_y.sql"].query.error
