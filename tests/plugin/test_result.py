from contextlib import closing
from dataclasses import dataclass, fields

import numpy as np
import pytest

from quakecast import QuakecastError
from quakecast.plugin import stored
from quakecast.plugin.result import Result
from quakecast.store.draft import Draft
from quakecast.store.provenance import Provenance
from quakecast.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Holder(Result):
    value: object
    c: np.ndarray = stored("node", units="days")
    age: float = stored(units="days since 2000-01-01", default=1.5)


@pytest.mark.parametrize(
    "value",
    [
        0.1,
        -np.inf,
        0,
        2**62 + 1,
        False,
        np.True_,
        None,
        "Zürich",
        np.datetime64("1356-10-18T21:00:00.000001"),
        np.timedelta64(90, "s"),
        np.array([[0.0, np.nan], [1.5, -2.0]]),
        np.array([True, False]),
        np.array(["a", "", "ßß"]),
        np.array(["1356", "2020"], "datetime64[us]"),
        np.empty((0, 2)),
    ],
    ids=repr,
)
def test_a_field_survives_the_store(tmp_path, value):
    result, store = Holder(value=value, c=np.arange(3)), Store(tmp_path / "s")
    with closing(Draft(store, Provenance("fit", {}, 0, ""), overwrite=False)) as draft:
        draft.claim()
        draft.begin()
        draft.write("fit", {"": result.to_dataset()})
        draft.commit([])
    dataset = store.open()["fit"].to_dataset()
    copy = Holder.from_dataset(dataset)
    assert (dataset["c"].dims, dataset["c"].attrs["units"]) == (("node",), "days")
    for field in fields(Holder):
        assert type(getattr(copy, field.name)) is type(getattr(result, field.name))
        np.testing.assert_array_equal(getattr(copy, field.name), getattr(result, field.name))


@pytest.mark.parametrize("value", [0.5, np.float32(0.5), np.array(0.5)], ids=repr)
def test_every_kind_of_float_is_a_parameter(value):
    assert Holder(value=value, c=np.ones(1)).parameters == {"value": 0.5, "age": 1.5}


@pytest.mark.parametrize("value", [[1, 2], {"a": 1}, np.array([None])], ids=repr)
def test_a_field_that_needs_pickle_is_refused(value):
    with pytest.raises(QuakecastError, match=r"Holder\.value.*override to_dataset"):
        Holder(value=value, c=np.ones(1)).to_dataset()


def test_arrays_are_read_only():
    with pytest.raises(ValueError, match="read-only"):
        Holder(value=0, c=np.ones(1)).c[0] = 2
