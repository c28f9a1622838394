"""A model in a file: a whole network's chain, in the checkpoint format."""

from pathlib import Path

from connectors import checkpoint
from connectors.atomic import atomic_path
from operators.basics.errors import InputError
from pipeline.chain.chain import Chain


def save_chain(chain: Chain, path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(checkpoint.encode({"chain": chain.state()}))


def load_chain(path: Path) -> Chain:
    try:
        state = checkpoint.decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return Chain.restore(state["chain"])
