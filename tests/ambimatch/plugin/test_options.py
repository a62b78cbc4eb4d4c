from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ambimatch as am
from ambimatch.cli.terminal import in_words
from ambimatch.plugin.options import check_options, parameters


def factory(
    share: Annotated[float, am.Option("", minimum=0, maximum=1)] = 0.5,
    count: int | None = None,
    on: bool = False,
    side: Literal["left", "none"] = "left",
    angles: tuple[float, ...] = (0.0,),
    channels: tuple[int, ...] | None = None,
    file: Path | None = None,
):
    pass


def parsed(**options):
    return check_options(parameters(factory), options, "The plugin")


@given(
    st.fixed_dictionaries(
        {
            "share": st.integers(0, 1000).map(lambda n: n / 1000),
            "count": st.none() | st.integers(-999, 999),
            "on": st.booleans(),
            "side": st.sampled_from(["left", "none"]),
            "angles": st.lists(st.integers(-360, 360).map(float), min_size=1, max_size=9).map(
                tuple
            ),
            "channels": st.lists(st.integers(1, 99), min_size=1, max_size=9, unique=True).map(
                tuple
            ),
        }
    )
)
def test_text_and_python_give_the_same_options(options):
    assert parsed(**options) == options
    assert parsed(**{name: in_words(value) for name, value in options.items()}) == options


@given(
    st.sampled_from(list(parameters(factory))),
    st.text()
    | st.text("0123456789,-.einaf~ ")
    | st.floats()
    | st.integers()
    | st.lists(st.floats()),
)
def test_any_value_is_settled_or_refused_by_name(name, value):
    try:
        once = parsed(**{name: value})
    except am.InputError as error:
        message = error.cause
    else:
        assert parsed(**once) == once
        return
    assert name in message


@pytest.mark.parametrize(
    "option",
    [{"share": "1.5"}, {"share": "nan"}, {"share": "0,5"}, {"share": True}, {"count": 1.5},
     {"on": "maybe"}, {"angles": ""}, {"angles": []}, {"channels": "0-3"}, {"channels": "1,1"}],
)  # fmt: skip
def test_values_that_would_be_misread_are_refused(option):
    with pytest.raises(am.InputError, match=next(iter(option))):
        parsed(**option)
