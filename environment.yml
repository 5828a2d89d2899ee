# conda env create --file environment.yml && conda activate lesc && lesc serve
# The packages and bounds are those of pyproject.toml; a test keeps the two in step.
name: lesc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - arch-py>=7
  - argon2-cffi>=23.1
  - bokeh>=3.9
  - cf_xarray>=0.10.4
  - cfgrib>=0.9.15
  - cftime>=1.6.4
  - charset-normalizer>=3.3
  - click>=8.2
  - dask-core>=2025.1
  - datashader>=0.18
  - distributed>=2025.1
  - h5py>=3.12.1
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.1
  - pandas>=2.2
  - panel-material-ui>=0.16.7,<0.17
  - panel>=1.9.6,<1.10
  - param>=2.2
  - platformdirs>=4
  - psutil>=6
  - pyarrow>=18
  - pyproj>=3.7
  - python-eccodes>=2.43
  - python-multipart>=0.0.37
  - rasterio>=1.4
  - requests>=2.32.4
  - scipy>=1.14
  - shapely>=2.0.6
  - threadpoolctl>=3.5
  - tornado>=6.4
  - tqdm>=4.66
  - xarray>=2025.10
  - zarr>=3
  - pip:
      - --editable .
