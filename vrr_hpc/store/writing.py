"""Changing a store. The steps are ordered so that a kill at any point leaves it sound. The caller holds the lease."""

from collections.abc import Mapping

import numpy as np

from vrr_hpc.methods.variables import STATUS
from vrr_hpc.store.additions import with_additions
from vrr_hpc.store.catalogues import catalogue_files
from vrr_hpc.store.chunks import encode, encode_in_parts, write_file
from vrr_hpc.store.coordinates import coordinate_files
from vrr_hpc.store.description import COPY, copy_file, listed_nodes
from vrr_hpc.store.metadata import DOCUMENT, as_bytes, document_files, root_document
from vrr_hpc.store.reading import Chunks, Store


def commit(store: Store) -> None:
    """Bring the documents, coordinates and catalogues on disk into line with `store`: make it, grow it or mend it.

    Replacing the root's document is the one step that readers see. New coordinates lie beyond the old shapes until
    then, and the arrays' own documents and the attributes among the notes are copies that the next commit
    catches up.
    """
    ours = root_document(store.layout, store.runs)
    whole = with_additions(ours, store)
    root = {DOCUMENT: as_bytes(whole), COPY: copy_file(ours["attributes"])}
    coordinates, documents = coordinate_files(store.layout), document_files(store.layout)
    documents |= {f"{name}/{DOCUMENT}": as_bytes(listed_nodes(whole)[name]) for name in listed_nodes(ours)}
    files = coordinates | root | documents if (store.path / DOCUMENT).exists() else coordinates | documents | root
    catalogues = catalogue_files(store.job)
    for name, content in (catalogues | files).items():
        path = store.path / name
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(exist_ok=True)
            write_file(path, content, flush=name in (*root, *catalogues) or path.exists())


def write_block(store: Store, block: int, chunks: Chunks, messages: Mapping[tuple[int, ...], str]) -> None:
    """Write a block's whole chunks, and the messages of its results that are not ok."""
    (status_path,) = store.chunk_paths(STATUS, block)
    status = chunks[STATUS.name]
    started = status_path.exists()
    if not started:
        # With this, data without a status can only mean that the status was deleted.
        write_file(status_path, encode(np.zeros_like(status)))
    for variable in store.layout.method_variables:
        for name, part in store.layout.pieces(variable, block).items():
            # After a node's crash a new chunk may be empty or missing, which every reader notices. A replaced chunk
            # may have its old content, with a valid checksum, so only those are flushed.
            write_file(store.path / variable.name / name, encode_in_parts(chunks[variable.name][part]), flush=started)
    if messages:
        indices_by_message: dict[str, list[tuple[int, ...]]] = {}
        for index, message in sorted(messages.items()):
            indices_by_message.setdefault(message, []).append(index)
        write_file(store.messages_path(block), as_bytes(indices_by_message))
    # Status goes last: results that were cut off stay pending and are computed again.
    write_file(status_path, encode(status))
    if started and not messages:
        store.messages_path(block).unlink(missing_ok=True)


def reopen_results(store: Store) -> None:
    """Make every result pending but keep its checkpoint, before growth lengthens the results.

    This reaches the disk before the longer job does. So no kill can leave a short result that counts as finished.
    """
    pending = encode(np.zeros(store.layout.block_shape, STATUS.dtype))
    for block in list(store.started_blocks()):
        (path,) = store.chunk_paths(STATUS, block)
        write_file(path, pending, flush=True)
        store.messages_path(block).unlink(missing_ok=True)


def clear_block(store: Store, block: int) -> None:
    """Make a block pending. Status goes last, so that a block that is half cleared still shows as damaged."""
    store.messages_path(block).unlink(missing_ok=True)
    for variable in reversed(store.layout.variables):
        for path in store.chunk_paths(variable, block):
            path.unlink(missing_ok=True)
