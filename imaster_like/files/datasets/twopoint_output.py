"""Write ξ± or COSEBIs as 2pt FITS, and read back the windows that we add to that format."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from imaster_like import __version__
from imaster_like.arrays import Floats, Ints
from imaster_like.dataset import XI_KINDS, DataSet, SourceRedshifts, Windows
from imaster_like.errors import InputError
from imaster_like.files.access.atomic import atomic_write

FORMAT_NAME = "imaster-like 2pt"
FORMAT_VERSION = 1

# The table's name and its quantity, as in the files of DES and KiDS.
_TABLES = {"xi+": ("xip", "G+R"), "xi-": ("xim", "G-R"), "En": ("En", "GEF"), "Bn": ("Bn", "GBF")}
_SAMPLE = "nz_source"
# This column ties each point to its window, so that a user may sort or cut the table.
_WINDOW_ROW = "WINDOW_ROW"


def write_twopoint(path: Path, data: DataSet, *, overwrite: bool) -> None:
    """Write ξ± or COSEBIs with whichever of the covariance, n(z) and windows they have.

    The format has no place for windows in ℓ. They go into further images, which other readers pass over.
    """
    kinds = data.points.kind
    if others := sorted(set(kinds.tolist()) - set(_TABLES)):
        raise InputError(f"Only ξ± and COSEBIs are written as 2pt FITS, not {', '.join(others)}. Use SACC.")
    groups: dict[str, Ints] = {kind: np.flatnonzero(kinds == kind) for kind in _TABLES if kind in kinds}
    hdus = fits.HDUList([fits.PrimaryHDU()])
    hdus[0].header.update(FORMAT=FORMAT_NAME, FMTVERS=FORMAT_VERSION, CREATOR=f"imaster-like {__version__}")
    if data.covariance is not None:
        hdus.append(_covariance_hdu(data, groups))
    hdus.extend(_data_hdu(data.select(rows)) for rows in groups.values())
    if data.redshifts is not None:
        hdus.append(_redshift_hdu(data.redshifts))
    if (windows := _own_windows(data)) is not None:
        hdus.append(fits.ImageHDU(windows.ell, name="WINDOW_ELL"))
        for kind, rows in groups.items():
            both = np.array([windows.ee[rows], windows.bb[rows]])
            hdus.append(fits.ImageHDU(both, name=f"WINDOW_{_TABLES[kind][0]}"))
    with atomic_write(path, overwrite=overwrite) as scratch:
        hdus.writeto(scratch)


def check_version(path: Path, hdus: fits.HDUList) -> None:
    """Refuse a 2pt file that a later release wrote."""
    header = hdus[0].header
    if header.get("FORMAT") == FORMAT_NAME and header["FMTVERS"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {header['FMTVERS']}. Upgrade imaster-like to read it.")


def read_own_windows(path: Path, hdus: fits.HDUList, tables: list[Any]) -> Windows | None:
    """Read the windows of these tables' rows, if `write_twopoint` stored any."""
    is_marked = any(_WINDOW_ROW in map(str.upper, table.columns.names) for table in tables)
    if not is_marked and not (hdus[0].header.get("FORMAT") == FORMAT_NAME and "WINDOW_ELL" in hdus):
        return None
    ee, bb = np.concatenate([_windows_of_table(path, hdus, table) for table in tables], axis=1).astype(float)
    return Windows(np.array(hdus["WINDOW_ELL"].data, dtype=float), ee, bb, np.zeros(len(ee)))


def _windows_of_table(path: Path, hdus: fits.HDUList, table: Any) -> Floats:
    """Look up the window of each row: the weights of EE and of BB, shape (2, n_rows, n_ell)."""
    name, fix = (
        f"WINDOW_{table.name.upper()}",
        "Export it again, and make any cuts with the likelihood's options.",
    )
    lacking = [image for image in ("WINDOW_ELL", name) if image not in hdus]
    if lacking or _WINDOW_ROW not in map(str.upper, table.columns.names):
        part = f"the extension {lacking[0]}" if lacking else f"its column {_WINDOW_ROW}"
        raise InputError(f"{path}: the table {table.name} has lost {part}, and so its windows. {fix}")
    rows, image = np.array(table.data[_WINDOW_ROW]), hdus[name]
    is_whole = image.shape[::2] == (2, hdus["WINDOW_ELL"].shape[0])
    if not is_whole or not np.isin(rows, np.arange(image.shape[1])).all():
        raise InputError(f"{path}: the table {table.name} no longer matches its windows. {fix}")
    return np.array(image.data)[:, rows.astype(int)]


def _own_windows(data: DataSet) -> Windows | None:
    """Give the windows, unless a reader would assume the same ones again."""
    return None if data.windows is None or data.windows.assumed else data.windows


def _data_hdu(data: DataSet) -> fits.BinTableHDU:
    """Lay out the points of one kind."""
    points, kind = data.points, data.points.kind[0]
    (name, quantity), is_xi = _TABLES[kind], kind in XI_KINDS
    unit, has_edges = "arcmin" if is_xi else None, np.isfinite(points.lower + points.upper).all()
    scales, scale_of = np.unique(points.centre, return_inverse=True)
    columns = [
        fits.Column("BIN1", "K", array=points.pair[:, 0] + 1),
        fits.Column("BIN2", "K", array=points.pair[:, 1] + 1),
        fits.Column("ANGBIN", "K", array=scale_of),
        fits.Column("VALUE", "D", array=data.values),
        fits.Column("ANG", "D", unit, array=points.centre),
    ]
    if is_xi and has_edges:
        columns.append(fits.Column("ANGLEMIN", "D", unit, array=points.lower))
        columns.append(fits.Column("ANGLEMAX", "D", unit, array=points.upper))
    if _own_windows(data) is not None:
        columns.append(fits.Column(_WINDOW_ROW, "K", array=np.arange(len(data.values))))
    table = fits.BinTableHDU.from_columns(columns)
    n_bins = int(points.pair.max()) + 1
    # Set in the header, the name keeps its case, by which CosmoSIS knows it.
    table.header.update({"EXTNAME": name, "2PTDATA": True, "QUANT1": quantity, "QUANT2": quantity})
    table.header.update(KERNEL_1=_SAMPLE, KERNEL_2=_SAMPLE, WINDOWS="SAMPLE")
    table.header.update(N_ZBIN_1=n_bins, N_ZBIN_2=n_bins, N_ANG=len(scales))
    if has_edges and not is_xi:
        if np.ptp(points.lower) or np.ptp(points.upper):
            raise InputError("These COSEBIs have several ranges of θ, which 2pt FITS cannot hold. Use SACC.")
        table.header.update(THETAMIN=(points.lower[0], "arcmin"), THETAMAX=(points.upper[0], "arcmin"))
    return table


def _covariance_hdu(data: DataSet, groups: dict[str, Ints]) -> fits.ImageHDU:
    """Lay out the covariance, with the rows of one table after another."""
    image = fits.ImageHDU(data.select(np.concatenate(list(groups.values()))).covariance, name="COVMAT")
    image.header["COVDATA"], start = True, 0
    for number, (kind, rows) in enumerate(groups.items()):
        image.header.update({f"STRT_{number}": start, f"NAME_{number}": _TABLES[kind][0]})
        start += len(rows)
    if data.n_mocks is not None:
        image.header["NMOCKS"] = data.n_mocks
    return image


def _redshift_hdu(redshifts: SourceRedshifts) -> fits.BinTableHDU:
    """Lay out n(z), in cells that end halfway between its redshifts."""
    z = redshifts.z
    edges = np.concatenate([[1.5 * z[0] - z[1] / 2], (z[1:] + z[:-1]) / 2, [1.5 * z[-1] - z[-2] / 2]])
    columns = {"Z_LOW": edges[:-1], "Z_MID": z, "Z_HIGH": edges[1:]}
    columns |= {f"BIN{k}": density for k, density in enumerate(redshifts.density, 1)}
    table = fits.BinTableHDU.from_columns(
        [fits.Column(name, "D", array=one) for name, one in columns.items()]
    )
    table.header.update(EXTNAME=_SAMPLE, NZDATA=True, NBIN=redshifts.n_bins, NZ=len(z))
    return table
