"""The public exceptions. They are defined in `ledger`, because every layer raises them."""

from ledger.errors import Refusal as Refusal
from ledger.errors import Stopped as Stopped
