import pytest

import dayahead
from dayahead.errors import InputError
from support.operator_samples import ieso_day_ahead, ieso_hoep


def test_two_price_products_are_never_spliced(tmp_path):
    (tmp_path / "old.csv").write_bytes(ieso_hoep("2025-04-30", [20] * 24))
    (tmp_path / "new.xml").write_bytes(ieso_day_ahead("2025-05-03", [30] * 24))
    with pytest.raises(InputError, match="different products, HOEP in .*old.csv"):
        dayahead.read([tmp_path / "old.csv", tmp_path / "new.xml"])
