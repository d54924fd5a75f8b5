"""Scientific files, rows in arrays and complex values give the table that was saved."""

import io
import pickle
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
import xarray

import qsel
from qsel import limits
from qsel.errors import FileError, LimitError, SourceError
from qsel.sources.samples.reader import read_samples

X, Y = np.linspace(-1, 1, 5), np.linspace(0, 0.75, 4)
U = np.add.outer(X**3, 10 * Y**2) + 1 / 3
PSI = np.exp(2j * X) * (2 + X)
ROWS = np.array([(x, y, U[i, j]) for j, y in enumerate(Y) for i, x in enumerate(X)])
RANGES = ((-1, 1), (0, 0.75))
FIELDS = 'domain { k = ["rho", "ux", "uy"] }'
THREE = np.column_stack([X**2, np.sin(X), np.exp(X)])


def read(source, variables="x, y", part=None, more=""):
    names = '"u.dat"' + (f', "{part}"' if part else "")
    text = f"function u({variables}) = samples({names})\nprecision {{ error = 0.1 }}\n{more}"
    return read_samples(qsel.parse(text, {"u.dat": source}))


def assert_is_u(table):
    assert np.array_equal(table.values, U)
    assert table.ranges == RANGES


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_mat_73(path, arrays):
    """As MATLAB lays it out: after a header, by columns, and with complex numbers as records."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(np.atleast_2d(array).T)
            if stored.dtype.kind == "c":
                stored = stored.view([("real", float), ("imag", float)])
            file[name] = stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        file["title"] = np.array([[104], [105]], dtype=np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=["npz", "hdf5", "mat4", "mat7", "mat73", "dict"])
def saved(request, tmp_path):
    def saved(**arrays):
        path = tmp_path / ("u.mat" if "mat" in request.param else "u.dat")
        {
            "npz": save_npz,
            "hdf5": save_hdf5,
            "mat4": lambda *given: scipy.io.savemat(*given, format="4"),
            "mat7": lambda *given: scipy.io.savemat(*given, do_compression=True),
            "mat73": save_mat_73,
            "dict": lambda *_: None,
        }[request.param](path, arrays)
        return arrays if request.param == "dict" else path

    return saved


def test_an_array_is_picked_by_name_or_is_the_only_one(saved):
    assert np.array_equal(read(saved(a=U, b=-U), part="b").values, -U)
    assert np.array_equal(read(saved(a=-U, u=U)).values, U)
    assert np.array_equal(read(saved(heat=U, dt=np.array(0.1))).values, U)
    assert np.array_equal(read(saved(psi=PSI), "x").values, PSI)
    with pytest.raises(SourceError, match=r'(?s)`a`, `b`.*samples\("u.dat", "[ab]"\)'):
        read(saved(a=U, b=-U))
    with pytest.raises(SourceError, match=r'(?s)no array named `heta`.*"heat"'):
        read(saved(cold=U, heat=U), part="heta")


def test_arrays_named_after_variables_are_coordinates(saved):
    assert_is_u(read(saved(x=X, y=Y, heat=U)))
    assert_is_u(read(saved(x=X[::-1], y=Y, heat=U[::-1].T)))
    assert_is_u(read(saved(x=ROWS[:, 0], y=ROWS[:, 1], heat=ROWS[:, 2])))
    assert read(saved(x=X, psi=PSI), "x").ranges == ((-1, 1),)
    with pytest.raises(SourceError, match="is not the coordinates"):
        read(saved(x=np.arange(6.0), y=Y, u=U))
    with pytest.raises(SourceError, match="x is not equally spaced"):
        read(saved(x=X**3, y=Y, u=U))


def test_meshes_tell_the_axes_of_a_square_array(saved):
    mesh_x, mesh_y = np.meshgrid(X[:4], Y)
    table = read(saved(X=mesh_x, Y=mesh_y, U=U[:4].T))
    assert np.array_equal(table.values, U[:4])
    assert "axes were read as x, y" in read(saved(x=X[:4], y=Y, u=U[:4])).notes[-1]


def test_matlab_structures_and_sparse_matrices(tmp_path):
    path = tmp_path / "u.mat"
    solution = {"x": X, "y": Y, "u": scipy.sparse.csc_array(U), "solver": "ode45"}
    scipy.io.savemat(path, {"sol": solution, "other": U + 1})
    assert_is_u(read(path))
    assert_is_u(read(path, part="sol.u"))


def test_hdf5_groups_and_netcdf_conventions(tmp_path):
    path = tmp_path / "u.nc"
    with h5py.File(path, "w") as file:
        file.update({"a/x": X + 1, "a/u": U + 1, "b/x": X, "b/u": U, "y": Y, "lat": Y, "lon": X})
        packed = file.create_dataset("packed", data=np.arange(20, dtype=np.int16).reshape(4, 5))
        packed.attrs.update(scale_factor=0.5, add_offset=3.0, _FillValue=-1)
        for dimension, name in zip(packed.dims, ("lat", "lon"), strict=True):
            file[name].make_scale()
            dimension.attach_scale(file[name])
    assert_is_u(read(path, part="/b/u"))
    table = read(path, "lon, lat", "packed")
    assert np.array_equal(table.values, np.arange(20).reshape(4, 5).T / 2 + 3)
    assert table.ranges == RANGES
    with h5py.File(path, "a") as file:
        file["packed"][1, 2] = -1
    with pytest.raises(SourceError, match=r"packed: .*\[1, 2\] is masked"):
        read(path, "lon, lat", "packed")


def test_hdf5_values_come_from_the_named_file_alone(tmp_path):
    U.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "u.h5", "w") as file:
        file.create_dataset("u", U.shape, float, external=[(tmp_path / "raw", 0, U.nbytes)])
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(8, 8))
    with pytest.raises(SourceError, match="in other files"):
        read(tmp_path / "u.h5")
    with pytest.raises(LimitError, match="more samples"):
        read(tmp_path / "u.h5", part="huge")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def test_workbooks(tmp_path):
    path = tmp_path / "u.xlsx"
    listed = [["Run 7, 2 March"], [], [None, "y [m]", "x [m]", "u"]]
    listed += [[None, y, x, u] for x, y, u in ROWS]
    matrix = [["x\\y", *Y], *([x, *row] for x, row in zip(X, U, strict=True))]
    for table in (
        read(workbook(path, Notes=[["Heat, by hand"]], Data=listed)),
        read(workbook(path, Rows=listed, Matrix=matrix), part="Matrix"),
    ):
        assert np.allclose(table.values, U, rtol=1e-15, atol=0)
        assert table.ranges == RANGES
    with pytest.raises(SourceError, match="2 sheets may be the function: `Rows`, `Matrix`"):
        read(path)
    with pytest.raises(SourceError, match="sheet A: row 3, column 2: '#DIV/0!' is not a finite"):
        read(workbook(path, A=[["x", "u"], [0, 1], [1, "#DIV/0!"], [2, 3]]), "x")
    with pytest.raises(SourceError, match="row 2, column 2: '#N/A' is not a finite"):
        read(workbook(path, A=[[None, 1], [None, "#N/A"], [None, 3], [None, 4]]), "x")
    with pytest.raises(SourceError, match="row 1, column 2: the formula has never been computed"):
        read(workbook(path, A=[[0, "=A1^2"], [1, "=A2^2"], [2, "=A3^2"]]), "x")


def test_a_formula_gives_its_saved_value(tmp_path):
    written = workbook(tmp_path / "a.xlsx", A=[[0, 7], [1, "=A2*3"], [2, 5]])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>3</v>"))
    assert read(tmp_path / "b.xlsx", "x").values.tolist() == [7, 3, 5]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    path = tmp_path / "u.npz"
    save_npz(path, {"heat": U, "settings": np.array([Trap(), Trap()])})
    assert np.array_equal(read(path).values, U)
    with pytest.raises(SourceError, match="Python objects"):
        read(path, part="settings")
    path.write_bytes(pickle.dumps(Trap()))
    with pytest.raises(FileError, match="pickle"):
        read(path)


def test_an_archive_is_not_unpacked_beyond_the_limit(tmp_path, monkeypatch):
    save_npz(tmp_path / "u.npz", {"u": np.zeros((600, 600))})
    monkeypatch.setattr(limits, "DATA_BYTES", 100_000)
    with pytest.raises(LimitError, match="unpacks to more"):
        read(tmp_path / "u.npz")


def test_files_that_are_cut_short(tmp_path):
    path = tmp_path / "u.mat"
    for save in (save_npz, save_hdf5, scipy.io.savemat, lambda p, _: workbook(p, A=U)):
        save(path, {"u": U})
        path.write_bytes(path.read_bytes()[:-90])
        with pytest.raises(FileError, match=r"(?s)u\.mat.*cut short"):
            read(path)


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    save_hdf5(tmp_path / "u.h5", {"u": U})
    for library, path in (("h5py", tmp_path / "u.h5"), ("openpyxl", workbook(tmp_path / "u", A=U))):
        monkeypatch.setitem(sys.modules, library, None)
        with pytest.raises(FileError, match=rf"(?s)needs {library}.*qsel\[files\]"):
            read(path)


def test_a_part_of_a_single_table_is_refused(tmp_path):
    np.savetxt(tmp_path / "u.csv", U)
    for source in (tmp_path / "u.csv", U):
        with pytest.raises(SourceError, match="has no part `heat`"):
            read(source, part="heat")


def test_data_arrays_bring_their_dimensions_and_coordinates():
    array = xarray.DataArray(U, coords={"x": X, "y": Y})
    assert_is_u(read(array.T.isel(y=slice(None, None, -1)).expand_dims(t=[0.0])))
    assert_is_u(read(xarray.Dataset({"a": -array, "b": array}), part="b"))
    renamed = read(array.rename(y="depth").T)
    assert_is_u(renamed)
    assert renamed.notes == ("the dimension `depth` was read as y",)
    assert read(xarray.DataArray(U)).ranges == (None, None)
    with pytest.raises(SourceError, match=r"dimensions are \(x, y\)"):
        read(array, "x")
    with pytest.raises(SourceError, match="y are not all finite real numbers"):
        read(array.assign_coords(y=np.arange(4).astype("datetime64[s]")))


def test_labels_pick_their_entries(tmp_path):
    array = xarray.DataArray(THREE[:, ::-1], coords={"x": X, "k": ["uy", "ux", "rho"]})
    wide, bare = tmp_path / "wide.csv", tmp_path / "bare.csv"
    np.savetxt(wide, np.column_stack([THREE[:, ::-1], X]), header="uy ux rho x", comments="")
    np.savetxt(bare, THREE)
    for source in (array, wide, bare, THREE):
        assert np.array_equal(read(source, "x, k", more=FIELDS).values, THREE)
    assert read(wide, "k, x", more=FIELDS).ranges == (None, (-1, 1))
    with pytest.raises(SourceError, match=r'k = \["uy", "ux", "rho"\]'):
        read(array, "x, k")


def named_columns(kind, folder, **columns):
    frame = xarray.Dataset({name: ("row", own) for name, own in columns.items()}).to_dataframe()
    frame.to_csv(folder / "named.csv", index=False)
    return frame if kind == "frame" else folder / "named.csv"


@pytest.mark.parametrize("kind", ["text", "frame"])
def test_headings_pick_their_columns_in_any_case_and_order(kind, tmp_path):
    def fields(variables="x, k", more=FIELDS, **columns):
        return read(named_columns(kind, tmp_path, **columns), variables, more=more)

    rho, ux, uy = THREE.T
    assert np.array_equal(fields(uy=uy, ux=ux, rho=rho).values, THREE)
    assert np.array_equal(fields(UY=uy, Ux=ux, Rho=rho).values, THREE)
    falling = fields(X=2 * X[::-1], rho=rho[::-1], ux=ux[::-1], uy=uy[::-1])
    assert np.array_equal(falling.values, THREE)
    assert falling.ranges == ((-2, 2), None)
    assert "were not used" in fields(t=X, rho=rho, ux=ux, uy=uy).notes[0]
    with pytest.raises(SourceError, match="which column is y"):
        fields("x, y, k", x=X, t=X, rho=rho, ux=ux, uy=uy)
    assert_is_u(fields("x, y", "", Y=ROWS[:, 1], X=ROWS[:, 0], u=ROWS[:, 2]))

    x, k = np.meshgrid(X, [0, 1], indexing="ij")
    rows = fields(more='domain { k = ["X", "U"] }', x=x.ravel(), k=k.ravel(), u=(x + k).ravel())
    assert np.array_equal(rows.values, x + k)


def test_rows_of_coordinates_in_an_array(tmp_path):
    np.save(tmp_path / "rows.npy", ROWS)
    records = np.rec.fromarrays(ROWS.T[::-1], names="u,y,x")
    np.save(tmp_path / "records.npy", records)
    frame = xarray.DataArray(U.T, coords={"y": Y, "x": X}, name="u").to_dataframe().reset_index()
    for source in (tmp_path / "rows.npy", ROWS.T, tmp_path / "records.npy", frame):
        assert_is_u(read(source))
    assert np.array_equal(read(np.column_stack([X, PSI]), "x").values, PSI)
    with pytest.raises(SourceError, match=r"x = -0.5, y = 0.25, .* has no value"):
        read(np.delete(ROWS, 6, 0))


def test_three_columns_that_are_no_grid_stay_a_matrix():
    steps = np.repeat([[0.0, 1, 1], [1, 0, 2]], 10, axis=0)
    for matrix in (np.cos(np.arange(60.0)).reshape(20, 3), steps):
        table = read(matrix)
        assert np.array_equal(table.values, matrix)
        assert "read as a 20 × 3 matrix" in table.notes[0]


def numpy_text(array, **options):
    stream = io.StringIO()
    np.savetxt(stream, array, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        numpy_text(PSI),
        numpy_text(np.column_stack([X, PSI]), delimiter=","),
        "\n".join(map(str, PSI.tolist())),
        "\n".join(
            f"{z.real:.12f} {z.imag:+.12f}i".replace(" +", " + ").replace(" -", " - ") for z in PSI
        ),
        "\n".join(f"{x};{z.real:.12f}{z.imag:+.12f}i" for x, z in zip(X, PSI, strict=True)).replace(
            ".", ","
        ),
        "\n".join(f"{z.real:.12f} + {z.imag:.12f}im".replace("+ -", "- ") for z in PSI),
        numpy_text(np.column_stack([X, PSI.imag, PSI.real, X**2]), header="x Im(u) Re(u) other"),
        numpy_text(
            np.column_stack([PSI.real, PSI.imag]), header="real,imag", delimiter=",", comments=""
        ),
    ],
    ids=["numpy", "pairs", "python", "matlab", "commas", "julia", "parts", "parts alone"],
)
def test_complex_text(tmp_path, text):
    (tmp_path / "u.csv").write_text(text)
    assert np.allclose(read(tmp_path / "u.csv", "x").values, PSI, atol=1e-11, rtol=0)
