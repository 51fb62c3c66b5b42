"""On Windows, a file or a pipe is in a code page such as cp1252 unless the program says otherwise."""

import ast
import io
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from small_stocks import brood_frame

import bayes_sr as sr

NAME = "Tŝilhqox λ Rivière"


def cp1252():
    return io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)


def printed(value, stream):
    with redirect_stdout(stream):
        print(value)
    stream.seek(0)
    return stream.read()


@pytest.fixture(scope="module")
def named():
    return sr.read_stock(
        brood_frame().assign(stock=NAME).rename(columns={"spawners": NAME}), columns={"spawners": NAME}
    )


@pytest.mark.parametrize("ratio", [0, 1])
@pytest.mark.parametrize("estimate", [sr.ludwig_walters, sr.ludwig_walters_likelihood_ratio])
def test_our_own_words_can_be_written_to_a_cp1252_file(estimate, ratio):
    result = estimate(sr.load_dataset("simulated_pink"), ratio=ratio)
    print(result, *result.notes, file=(file := cp1252()))
    assert f"lambda = {ratio}".encode() in file.buffer.getvalue()


@pytest.mark.parametrize("shown", [lambda stock: stock, lambda stock: stock.recipe, sr.wood, sr.regression])
def test_a_letter_that_standard_output_lacks_is_escaped_and_no_other(named, shown):
    assert r"T\u015dilhqox \u03bb Rivière" in printed(shown(named), cp1252())
    assert NAME in printed(shown(named), io.StringIO())


def test_a_saved_recipe_does_not_depend_on_standard_output(named, tmp_path):
    with redirect_stdout(cp1252()):
        named.recipe.save(tmp_path / "recipe.toml")
    assert NAME in (tmp_path / "recipe.toml").read_text("utf-8")


def lacks_an_encoding(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name == "open":
        return not any(getattr(one, "value", "") in ("rb", "rb+", "wb", "ab", "xb") for one in call.args)
    return (name, len(call.args)) in (("read_text", 0), ("write_text", 1))


def unencoded(source):
    return [
        one.lineno
        for one in ast.walk(ast.parse(source))
        if isinstance(one, ast.Call) and lacks_an_encoding(one)
    ]


def test_the_package_opens_no_text_file_without_an_encoding():
    assert unencoded("open(a)\na.open('w')\na.read_text()\na.write_text(b)\nopen(a, 'rb')") == [1, 2, 3, 4]
    found = {
        path.name + str(lines)
        for path in Path(sr.__file__).parent.rglob("*.py")
        if (lines := unencoded(path.read_bytes()))
    }
    assert found == set()
