"""HDF5 files laid out as HamLib's are."""

import os
import sys

import h5py
import numpy as np
import pytest

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files import limits, load_hamiltonian

TEXT = "(0.1+0j) [Z0 Z1] +\n-2e-05 [X0]"
TERMS = [("ZZ", 0.1), ("IX", -2e-5)]


@pytest.fixture
def path(tmp_path):
    with h5py.File(tmp_path / "library", "w") as file:
        file["tfim/Lx-2_h-0.1"] = TEXT
        file["tfim/idle/Lx-3"] = np.bytes_(TEXT)
        file["tfim/idle/Lx-3"].attrs["nqubits"] = 3
        file["lines"] = TEXT.split("\n")
        file["fermions"] = "1.0 [0^ 1] +\n1.0 [1^ 0]"
        file["graph"] = [[0, 1], [1, 2]]
    return tmp_path / "library"


@pytest.mark.parametrize("key", ["tfim/Lx-2_h-0.1", "/tfim/Lx-2_h-0.1/", "./lines"])
def test_keys(path, key):
    assert load_hamiltonian(path, key=key).to_list() == TERMS


def test_a_group_with_one_hamiltonian_and_its_stated_width(path):
    assert load_hamiltonian(path, key="tfim/idle").to_list() == [("IZZ", 0.1), ("IIX", -2e-5)]
    assert load_hamiltonian(path, key="tfim/idle", num_qubits=2).to_list() == TERMS


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (None, "4 Hamiltonians, under 'fermions', .* and under 'tfim/idle/Lx-3'.*key="),
        ("tfim", "2 Hamiltonians, under 'tfim/Lx-2_h-0.1' and"),
        ("graph", "no Hamiltonian under the key 'graph', only under 'fermions'"),
        ("fermions", "key 'fermions', line 1: .*jordan_wigner"),
    ],
)
def test_refusals_list_the_keys(path, key, message):
    with pytest.raises(ReplicaError, match=message):
        load_hamiltonian(path, key=key)


def test_a_misspelt_key_among_many_shows_the_nearest(tmp_path):
    with h5py.File(tmp_path / "many", "w") as file:
        for size in range(100):
            file[f"chain_Lx-{size}"] = TEXT
    with pytest.raises(ReplicaError, match=r"only under 'chain_Lx-97', .* and 80 more"):
        load_hamiltonian(tmp_path / "many", key="chain-Lx-97")


def test_a_lone_hamiltonian_needs_no_key_and_links_are_not_followed(path, tmp_path):
    with h5py.File(tmp_path / "lone", "w") as file:
        file["link"] = h5py.ExternalLink(str(path), "lines")
    with pytest.raises(ReplicaError, match="no data set of text"):
        load_hamiltonian(tmp_path / "lone", key="link")
    with h5py.File(tmp_path / "lone", "a") as file:
        file["h"] = TEXT
    assert load_hamiltonian(tmp_path / "lone").to_list() == TERMS


def test_the_size_limit_is_on_the_data_set(path, monkeypatch):
    os.truncate(path, limits.FILE_BYTES.most + 1)
    assert load_hamiltonian(path, key="lines").to_list() == TERMS
    monkeypatch.setattr(limits.FILE_BYTES, "most", 20)
    for key in ("tfim/idle", "tfim/Lx-2_h-0.1"):
        with pytest.raises(SizeLimitError, match=f"reaches {len(TEXT)} bytes"):
            load_hamiltonian(path, key=key)


def test_a_file_that_is_cut_short(path):
    os.truncate(path, 1000)
    with pytest.raises(ReplicaError, match=r"cannot be read as HDF5.*in full"):
        load_hamiltonian(path, key="lines")


def test_without_h5py(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="'hdf5' extra"):
        load_hamiltonian(path, key="lines")
