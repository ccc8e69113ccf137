"""What `efficiency` takes, and what it says about the rest. The data is made up."""

import numpy as np
import pandas as pd
import pytest

from linfrac.dea import efficiency

FRAME = pd.DataFrame({"staff": [2, 4, 5], "rooms": [1, 2, 9], "visits": [2, 2, 4]}, index=["a", "b", "c"])
X, Y = FRAME[["staff", "rooms"]], FRAME["visits"]
THREE = {"inputs": [[1, 2, 3]], "outputs": [1]}


def test_frames_keep_their_labels():
    frame = efficiency(X, Y).to_frame()
    assert frame["score"].to_dict() == pytest.approx({"a": 1, "b": 0.5, "c": 0.8})
    assert frame.loc["c", ["rank", "status", "peers"]].tolist() == [2, "OPTIMAL", "a (2)"]
    assert frame.loc["c", ["target_rooms", "slack_rooms"]].tolist() == pytest.approx([2, 5.2])


def test_reference_columns_are_matched_by_name():
    result = efficiency(X[:1], Y[:1], reference=(X[["rooms", "staff"]][1:2], Y[1:2]))
    assert result.scores == pytest.approx([2])
    assert result.peers_of("a") == pytest.approx({"b": 1})


def test_arrays_are_not_changed():
    inputs = np.array([[2, 1], [4, 2]], np.float32)
    inputs.flags.writeable = False
    assert efficiency(inputs, [1, 1]).scores == pytest.approx([1, 0.5], rel=1e-12)


def test_the_backend_follows_the_arrays():
    xp = pytest.importorskip("array_api_strict")
    result = efficiency(xp.asarray([2.0, 4.0, 5.0]), xp.asarray([2.0, 2.0, 4.0]))
    assert result.backend == "generic"
    assert result.scores == pytest.approx([1, 0.5, 0.8], rel=1e-12)


REFUSED = [
    ({"inputs": X.replace(4, np.nan)}, r"row 1 \(unit 'b'\), column 'staff' is empty"),
    ({"inputs": X.astype("Int64").replace(4, pd.NA)}, r"row 1 \(unit 'b'\), column 'staff'"),
    ({"inputs": [[1, 2], [3, "four"], [5, 6]]}, "row 1.*column 'x2' is 'four'"),
    ({"inputs": [[1, 2], [3], [5, 6]]}, "row 1 of inputs has 1 entries, but row 0 has 2"),
    ({"inputs": np.ma.masked_equal([1, 2, 3], 3)}, "row 2.*is empty"),
    ({"inputs": X[:2]}, "inputs has 2 rows, but outputs has 3"),
    ({"inputs": X[::-1]}, "different indexes"),
    ({"inputs": []}, "a row for each unit"),
    ({"inputs": X.replace(9, -9)}, r"row 2 \(unit 'c'\), column 'rooms' is -9, but negative inputs need"),
    ({"outputs": -Y, "orientation": "output"}, "column 'visits' is -2, but negative outputs need"),
    ({"reference": (-X, Y)}, "reference, row 0.*'staff' is -2"),
    ({"reference": (X.rename(columns={"rooms": "beds"}), Y)}, "reference inputs has the columns"),
    ({"reference": (X, Y), "super_efficiency": True}, "takes no separate reference"),
    ({"names": ["a"]}, "names has 1 entries, but there are 3 units"),
    ({"rts": "VRS"}, "did you mean 'vrs'"),
    ({"backend": "nupmy"}, "backend"),
    ({"model": "sbm", "orientation": "output"}, "leave out the orientation"),
    ({"model": "sbm", "weight_bounds": {("staff", "rooms"): (1, 2)}}, "go with the radial model"),
    ({"weight_bounds": {("staf", "rooms"): (1, 2)}}, "did you mean 'staff'"),
    ({"weight_bounds": {("staff", "visits"): (1, 2)}}, "two different inputs or two different outputs"),
    ({"weight_bounds": {("staff", "rooms"): (3, 2)}}, "0 <= low <= high"),
    (THREE | {"weight_bounds": dict.fromkeys([("x1", "x2"), ("x2", "x3"), ("x3", "x1")], (2, 9))}, "contradict"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        efficiency(**({"inputs": X, "outputs": Y} | arguments))
