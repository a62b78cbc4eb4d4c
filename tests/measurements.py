"""Made-up measurements, and SOFA files of them written with netCDF4 alone."""

from functools import cache

import netCDF4
import numpy as np

from tests import independent

FS = 16_000
LEAD = 24
AZIMUTH, ELEVATION = (
    a.ravel() for a in np.meshgrid(np.arange(0.0, 360, 15), np.arange(-75.0, 76, 15))
)
LEFT = int(np.flatnonzero((AZIMUTH == 90) & (ELEVATION == 0))[0])


def sphere_ir(sensors_deg, radius_m, azimuth=AZIMUTH, elevation=ELEVATION, fs=FS, length=128):
    """Responses of a rigid sphere as (direction, sensor, sample), delayed by LEAD samples."""
    frequencies_hz = np.maximum(np.fft.rfftfreq(length, 1 / fs), 1e-3)
    sensors = independent.unit(*np.transpose(sensors_deg))
    spectra = independent.sphere(
        sensors, independent.unit(azimuth, elevation), frequencies_hz, radius_m
    )
    return np.roll(np.fft.irfft(spectra.T), LEAD, axis=-1)


@cache
def head():
    return sphere_ir([(90, 0), (-90, 0)], 0.0875)


def write_sofa(path, changes=(), data_type="FIR", format="NETCDF4", **attributes):
    """Write the head. Changes are name: (axes, values, attributes), or None to leave one out."""
    positions = np.column_stack([AZIMUTH, ELEVATION, np.full(len(AZIMUTH), 1.5)])
    variables = {
        "Data.IR": ("MRN", head()),
        "Data.SamplingRate": ("I", [FS]),
        "Data.Delay": ("IR", [[0, 0]]),
        "SourcePosition": (
            "MC",
            positions,
            {"Type": "spherical", "Units": "degree, degree, metre"},
        ),
    } | dict(changes)
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts({"Conventions": "SOFA", "DataType": data_type, **attributes})
        for name, (axes, values, *about) in ((n, v) for n, v in variables.items() if v):
            for axis, size in zip(axes, np.shape(values), strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            variable = file.createVariable(name, "f8", tuple(axes))
            variable[:] = values
            variable.setncatts(about[0] if about else {})
    return path


def as_spectra(spectra, frequencies_hz, axes="MRN"):
    return {
        **dict.fromkeys(["Data.IR", "Data.SamplingRate", "Data.Delay"]),
        "Data.Real": (axes, spectra.real),
        "Data.Imag": (axes, spectra.imag),
        "N": ("N", frequencies_hz),
    }
