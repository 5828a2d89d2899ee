# In the clone: micromamba create --file environment.yml && micromamba run --name lesc lesc serve
# With conda: conda env create --file environment.yml && conda activate lesc && lesc serve
# The packages and bounds are those of pyproject.toml; a test keeps the two in step.
name: lesc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.14
  - pip
  - argon2-cffi>=23.1
  - cftime>=1.6.5
  - charset-normalizer>=3.3
  - click>=8.2
  - dask-core>=2025.1
  - datashader>=0.19
  - distributed>=2025.1
  - h5py>=3.15
  - jinja2>=3.1
  - lazy-loader>=0.4
  - llvmlite>=0.47
  - matplotlib-base>=3.10
  - netcdf4>=1.7.4
  - numba>=0.65,<0.69
  - numpy>=2.4
  - pandas>=3
  - param>=2.4
  - platformdirs>=4
  - psutil>=7.2
  - pyarrow>=22
  - pyogrio>=0.12
  - pyproj>=3.7.2
  - rasterio>=1.4.4
  - requests>=2.32.4
  - scipy>=1.17
  - shapely>=2.1.2
  - threadpoolctl>=3.5
  - tornado>=6.4
  - tqdm>=4.66
  - xarray>=2025.10
  - zarr>=3
  # conda-forge lags behind on these. Whatever needs Panel is here too, or pip would have to
  # overwrite conda's copy of it.
  - pip:
      - arch>=8
      - bokeh>=3.10
      - cartopy>=0.26
      - cfgrib>=0.9.15
      - eccodes>=2.43
      - geoviews>=1.16,<1.17
      - holoviews>=1.23,<1.24
      - panel-material-ui>=0.18,<0.19
      - panel>=1.12,<1.13
      - python-multipart>=0.0.37
      - --editable .
