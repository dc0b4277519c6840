"""Show an sdv_mpi result in ParaView: joined vectors, streamlines, and bodies hidden.

    pvbatch paraview_flow.py RESULT.nc [PICTURE.png] [--field density] [--animate]

Or open the result in ParaView, select it, and run this file from View > Python Shell.
It needs ParaView's own Python, not sdv_mpi.
"""

import argparse
import os

import numpy as np
from paraview import simple as pv

STREAMLINES = 32


def open_result(path):
    reader = pv.NetCDFReader(FileName=[path], registrationName=os.path.basename(path))
    reader.OutputType = "Rectilinear"  # the default gives an axis of one cell NaN bounds
    reader.UpdatePipeline()
    return reader


def gas_with_vectors(reader):
    """The gas alone, with `velocity` and `heat_flux` as vectors."""
    source = reader
    if "solid" in names_in(reader):
        source = pv.Threshold(Input=source, registrationName="gas", Scalars=["POINTS", "solid"])
        source.LowerThreshold = source.UpperThreshold = 0
    for vector in ("heat_flux", "velocity"):
        axes = zip(axes_of(reader), "ijk", strict=False)
        terms = "+".join(f"{vector}_{axis}*{unit}Hat" for axis, unit in axes)
        source = pv.Calculator(
            Input=source, registrationName=vector, ResultArrayName=vector, Function=terms
        )
    return source


def names_in(reader):
    return reader.PointData.keys()


def axes_of(reader):
    return [axis for axis in "xyz" if f"velocity_{axis}" in names_in(reader)]


def streamlines(gas, low, high):
    """Lines through seeds spread evenly over the domain."""
    steps = [0.618034, 1 / STREAMLINES, 0.414214]
    fractions = (np.arange(STREAMLINES)[:, None] + 0.5) * steps % 1
    seeds = pv.PolyPointSource(registrationName="seeds")
    seeds.Points = (low + fractions * (high - low)).ravel().tolist()
    lines = pv.StreamTracerWithCustomSource(
        Input=gas, SeedSource=seeds, registrationName="streamlines"
    )
    lines.Vectors = ["POINTS", "velocity"]
    lines.MaximumStreamlineLength = np.linalg.norm(high - low)
    lines.ComputeVorticity = 0
    return lines


def show(reader, field):
    """Build the pipeline in the active view, at the last output time."""
    view = pv.GetActiveViewOrCreate("RenderView")
    scene = pv.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.GoToLast()
    reader.UpdatePipeline(view.ViewTime)
    pv.Hide(reader, view)
    low, high = np.reshape(reader.GetDataInformation().GetBounds(), (3, 2)).T
    gas = coloured = gas_with_vectors(reader)
    volume = bool(high[2] > low[2])
    if volume:
        pv.Show(reader, view, Representation="Outline", AmbientColor=[0, 0, 0])
        coloured = pv.Slice(Input=gas, registrationName="mid-plane")
        coloured.SliceType.Origin = ((low + high) / 2).tolist()
        coloured.SliceType.Normal = [0, 0, 1]

    surface = pv.Show(coloured, view, Representation="Surface", Ambient=1, Diffuse=0)
    pv.ColorBy(surface, ("POINTS", field))
    colours = pv.GetColorTransferFunction(field)
    colours.ApplyPreset("Viridis (matplotlib)", True)
    surface.RescaleTransferFunctionToDataRange(False, True)
    if len(scene.TimeKeeper.TimestepValues) > 1:
        surface.RescaleTransferFunctionToDataRangeOverTime()
    surface.SetScalarBarVisibility(view, True)
    bar = pv.GetScalarBar(colours, view)
    bar.TitleColor = bar.LabelColor = [0, 0, 0]
    lines = pv.Show(streamlines(gas, low, high), view, Ambient=1, Diffuse=0)
    lines.ColorArrayName = ["POINTS", ""]
    lines.AmbientColor = [0.15] * 3 if volume else [1, 1, 1]

    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    view.OrientationAxesVisibility = volume
    view.InteractionMode = "3D" if volume else "2D"
    view.CameraFocalPoint = [0, 0, 0]
    view.CameraPosition = [0.5, 0.35, 1] if volume else [0, 0, 1]
    view.CameraViewUp = [0, 1, 0]
    pv.Render(view)
    view.ResetCamera()
    if not volume:  # fill the view, less a strip for the colour bar
        width, height, _ = high - low
        aspect = view.ViewSize[0] / view.ViewSize[1]
        view.CameraParallelScale = half = max(0.54 * height, 0.62 * width / aspect)
        shift = np.array([0.13 * half * aspect, 0, 0])
        view.CameraFocalPoint = (view.CameraFocalPoint[:] + shift).tolist()
        view.CameraPosition = (view.CameraPosition[:] + shift).tolist()
    return view


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("result")
    parser.add_argument("picture", nargs="?", help="default: the result's name with -paraview.png")
    parser.add_argument("--field", default="density", help="what to colour by")
    parser.add_argument("--animate", action="store_true", help="one picture per snapshot")
    options = parser.parse_args()
    if not os.path.isfile(options.result):
        parser.error(f"{options.result} does not exist")
    reader = open_result(options.result)
    if min(reader.GetDataInformation().GetExtent()[1:4:2]) < 1:
        parser.error("this needs several cells along x and y; use `python -m sdv_mpi plot`")
    fields = [*names_in(reader), "velocity", "heat_flux"]
    if options.field not in fields:
        parser.error(f"no field {options.field}; choose from {', '.join(fields)}")
    pv.GetActiveViewOrCreate("RenderView").ViewSize = [1000, 700]
    view = show(reader, options.field)
    picture = options.picture or os.path.splitext(options.result)[0] + "-paraview.png"
    save = pv.SaveAnimation if options.animate else pv.SaveScreenshot
    save(picture, view, ImageResolution=view.ViewSize)


if pv.GetActiveSource() is None:
    main()
else:
    show(pv.GetActiveSource(), "density")
