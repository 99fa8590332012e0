// Every component. The simulator and file formats are in agipc/sim and agipc/io, and need
// agipc::sim.
#pragma once

#include "agipc/backend/cpu.hpp"
#include "agipc/coarsen/edge_tagger.hpp"
#include "agipc/coarsen/galerkin.hpp"
#include "agipc/coarsen/motion_tagger.hpp"
#include "agipc/contact/contact.hpp"
#include "agipc/contact/friction.hpp"
#include "agipc/contact/rigid_meshes.hpp"
#include "agipc/contact/untangle.hpp"
#include "agipc/energy/affine_body.hpp"
#include "agipc/energy/attachments.hpp"
#include "agipc/energy/creases.hpp"
#include "agipc/energy/damping.hpp"
#include "agipc/energy/drag.hpp"
#include "agipc/energy/inertia.hpp"
#include "agipc/energy/joints.hpp"
#include "agipc/energy/loads.hpp"
#include "agipc/energy/plasticity.hpp"
#include "agipc/energy/pressure.hpp"
#include "agipc/energy/quadratic_solids.hpp"
#include "agipc/energy/rigidity.hpp"
#include "agipc/energy/rods.hpp"
#include "agipc/energy/shells.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/interop/mesh_solver.hpp"
#include "agipc/newton/local_newton.hpp"
#include "agipc/newton/newton.hpp"
#include "agipc/solve/adaptive_solver.hpp"
#include "agipc/solve/coarsening_solver.hpp"
#include "agipc/solve/embedded_solver.hpp"
#include "agipc/solve/mas.hpp"
#include "agipc/solve/multilevel.hpp"
#include "agipc/sparse/ordering.hpp"
#include "agipc/step/contact_ledger.hpp"
#include "agipc/step/rest.hpp"
#include "agipc/step/time_stepper.hpp"

#ifdef __CUDACC__
#include "agipc/backend/cuda.hpp"
#else
#include "agipc/interop/eigen_solver.hpp"
#endif

/// All of the library. Units are SI, and angles are in radians.
namespace agipc {}
