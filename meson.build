project(
  'sapfc', 'c', 'cython',
  meson_version: '>= 1.1',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
libm = cc.find_library('m', required: false)

# pyFFTW's C-level declarations need NumPy's headers.
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)
c_args = ['-I' + numpy_include.stdout().strip(), '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION']

# Fused multiply-add and a vectorised square root, with IEEE arithmetic otherwise intact.
c_args += cc.get_supported_arguments('-ffp-contract=fast', '-fno-math-errno', '-Wno-psabi')

has_clones = cc.links(
  '''
  __attribute__((target_clones("arch=x86-64-v3", "default")))
  int kernel(void) { return __builtin_cpu_supports("x86-64-v3"); }
  int main(void) { return kernel(); }
  ''',
  name: 'run-time SIMD dispatch',
)
if has_clones
  c_args += '-DSAPFC_CLONES'
endif

checks = get_option('checks').to_string('True', 'False')
cython_args = [
  '-Xlanguage_level=3,cdivision=True,wraparound=False',
  '-Xboundscheck=@0@,initializedcheck=@0@'.format(checks),
]

kernels = ['fourier', 'mixing', 'passes', 'pointwise', 'reductions', 'sparse', 'stencils', 'vectors']
foreach name : kernels
  py.extension_module(
    name,
    'src_c' / name + '.pyx',
    c_args: c_args,
    cython_args: cython_args,
    include_directories: 'src_c/include',
    dependencies: [openmp, libm],
    subdir: 'sapfc/_kernels',
    install: true,
  )
endforeach

# The Monge-patch kernels hold whole vectors in structures, so each precision and each size of
# vector is a module of its own. sapfc/_kernels/monge.py picks one when it is first needed.
instruction_sets = {'portable': []}
if has_clones
  instruction_sets += {
    'avx2': ['-march=x86-64-v3'],
    'avx512': ['-march=x86-64-v4', '-mprefer-vector-width=512'],
  }
endif
foreach instructions, flags : instruction_sets
  foreach real : ['float', 'double']
    name = '_'.join('monge', instructions, real)
    py.extension_module(
      name,
      configure_file(input: 'src_c/monge.pyx', output: name + '.pyx', copy: true),
      c_args: c_args + flags + ['-DMONGE_REAL=' + real],
      cython_args: cython_args + ['-I' + meson.current_source_dir() / 'src_c'],
      include_directories: 'src_c/include',
      dependencies: [openmp, libm],
      subdir: 'sapfc/_kernels',
      install: true,
    )
  endforeach
endforeach

# Only sources are installed: a checkout may also hold caches.
sources = run_command(
  py, '-c',
  '''
import pathlib
for path in sorted(pathlib.Path("sapfc").rglob("*")):
    if path.suffix in (".py", ".pyi", ".typed", ".toml"):
        print(path.as_posix())
''',
  check: true,
)
py.install_sources(sources.stdout().split(), preserve_path: true)

# What `sapfc init` writes.
py.install_sources(
  'examples/atoms.toml', 'examples/boundary.toml', 'examples/bubble.toml',
  'examples/buckling.toml', 'examples/dipole.toml', 'examples/drum.toml',
  'examples/moire.toml',
  'examples/sweep.toml', 'examples/tension.toml', 'examples/wrinkling.toml',
  subdir: 'sapfc/cli/examples',
)
