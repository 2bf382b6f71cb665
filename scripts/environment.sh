# shellcheck shell=sh
# Defaults that let mpirun work as typed. Sourced by .venv/bin/activate and the Docker entry point.
# A value that is already set wins. Open MPI 4 reads OMPI_MCA_*, and its successors PRTE_MCA_* too.

# One BLAS thread a rank, since the ranks already fill the cores.
export OMP_NUM_THREADS="${OMP_NUM_THREADS:-1}"

# As root.
export OMPI_ALLOW_RUN_AS_ROOT="${OMPI_ALLOW_RUN_AS_ROOT:-1}"
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="${OMPI_ALLOW_RUN_AS_ROOT_CONFIRM:-1}"

# With more ranks than cores.
export OMPI_MCA_rmaps_base_oversubscribe="${OMPI_MCA_rmaps_base_oversubscribe:-1}"
case $(mpirun --version 2>/dev/null) in
*"Open MPI) "[6-9].*) # It warns about the older name.
    export PRTE_MCA_mapby="${PRTE_MCA_mapby:-:oversubscribe}"
    ;;
*)
    export PRTE_MCA_rmaps_default_mapping_policy="${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe}"
    ;;
esac

# Without a banner under our own message when the status is not 0. Only Open MPI 4 obeys.
export OMPI_MCA_orte_execute_quiet="${OMPI_MCA_orte_execute_quiet:-1}"
