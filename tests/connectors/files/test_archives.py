"""Archives, and the formats that are only named."""

import bz2
import io
import lzma
import tarfile
import zipfile

import pytest

from connectors.files.stations import read_stations
from connectors.files.tables import bundles as archives
from operators.basics.errors import InputError
from tests.support.files import in_brief, read, read_text

FILES = {
    "2023/001.csv": b"time,pm25\n2023-03-14T08:00Z,5\n",
    "../../Kurdwanów.csv": b"time,pm25\n2023-03-14T08:00Z,7\n",
    "Metadaten_Geraete.txt": b"Stations_ID;Geberhoehe;Von_Datum\n001;2.5;20070208\n",
    "notes.txt": b"Hourly means.\n",
    "__MACOSX/._001.csv": b"\0\5\26\7",
}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files, packing=""):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=f"w:{packing}") as archive:
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, "2023/001.csv"
        archive.addfile(link)
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


PACKED = {
    "zip": zipped(FILES),
    "tar": tarred(FILES),
    "tar.gz": tarred(FILES, "gz"),
    "tar.bz2": bz2.compress(tarred(FILES)),
    "tar.xz": lzma.compress(tarred(FILES)),
    "zip in tar": tarred({"year.zip": zipped(FILES)}),
}


@pytest.mark.parametrize("form", PACKED)
def test_an_archive_reads_as_its_folder_would(tmp_path, form):
    assert in_brief(read_text(tmp_path, PACKED[form], name="data")) == {"14T08 001 pm25": 5, "14T08 Kurdwanów pm25": 7}
    assert {path.name for path in tmp_path.iterdir()} == {"data", "stations.csv"}


def test_a_stations_file_may_be_zipped(tmp_path):
    (tmp_path / "sites.zip").write_bytes(zipped({"sites.csv": b"id,lat,lon\na,50,19\n"}))
    assert read_stations(tmp_path / "sites.zip")[0] == ("a",)


@pytest.mark.parametrize("form", ["zip", "tar.gz"])
@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_MEMBERS", "holds over 2 files"), ("MAX_UNPACKED_BYTES", "unpacks")]
)
def test_limits(tmp_path, monkeypatch, form, limit, message):
    monkeypatch.setattr(archives, limit, 2)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, PACKED[form])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": PACKED["zip"]})})}), "nests archives over 3 deep"),
        (zipped({"photo.png": b"x"}), "holds no files of readings"),
        (PACKED["tar"][:1040], "damaged or incomplete"),
        (PACKED["zip"][:60] + b"xxxx" + PACKED["zip"][64:], "damaged or incomplete"),
        (b"CDF\x01\0\0\0\0", "is a NetCDF file.*to_csv"),
        (b"\x89HDF\r\n\x1a\n\0\0", "NetCDF-4 or HDF5"),
        (b"GRIB\0\0\0\2", "GRIB"),
        (b"SQLite format 3\0", "SQLite"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"air,host=roof pm25=5 1678780800000000000\n", "line protocol"),
        (zipped({"grid.nc": b"CDF\x02\0\0"}), "grid.nc is a NetCDF file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)


def test_a_folders_other_formats_are_named_and_cost_nothing(tmp_path, capsys):
    (tmp_path / "grid.nc").write_bytes(b"CDF\x01\0\0\0\0")
    (tmp_path / "a.dat").write_text("time,station,o3\n2023-03-14T08:00Z,a,5")
    assert in_brief(read(tmp_path)[1]) == {"14T08 a o3": 5}
    assert "grid.nc is a NetCDF file" in capsys.readouterr().err
