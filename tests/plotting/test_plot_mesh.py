"""A run as pyvista and ParaView see it."""

import numpy as np
import pytest
import pyvista
from plotted import SIZE, lopsided, run_oblong
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

from hm_fenicsx import InputError


def background(x, y):
    return x - y**2 / 9


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_oblong(tmp_path_factory.mktemp("oblong"), amplitude=1, p=background)


def test_mesh_covers_the_whole_domain_with_each_value_at_its_node(result):
    mesh = result.mesh(time=0)
    x, y, _ = mesh.points.T
    assert mesh.bounds[:4] == pytest.approx((0, SIZE[0], 0, SIZE[1]))
    np.testing.assert_allclose(mesh["u"], lopsided(x, y), atol=1e-12)
    np.testing.assert_allclose(mesh["pv"] - mesh["w"], background(x, y), atol=1e-12)


def test_mesh_is_of_the_nearest_frame_or_the_last(result):
    assert result.mesh(0.22).field_data["time"][0] == pytest.approx(0.2)
    assert result.mesh().field_data["time"][0] == pytest.approx(0.4)
    with pytest.raises(InputError, match="no frame near t = 7"):
        result.mesh(7)


def test_paraviews_reader_opens_the_fields_with_their_times(result):
    reader = vtkNetCDFCFReader()  # It finds time by the attribute axis = "T".
    reader.SetFileName(str(result.path / "fields.nc"))
    reader.UpdateMetaData()
    reader.SetVariableArrayStatus("u", 1)
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == pytest.approx((0, 0.1, 0.2, 0.3, 0.4))
    reader.UpdateTimeStep(times[3])
    mesh = pyvista.wrap(reader.GetOutputDataObject(0))
    assert mesh.dimensions == (24, 32, 1)
    np.testing.assert_array_equal(mesh["u"], result.fields.u[3].values.ravel())
