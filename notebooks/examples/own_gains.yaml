# One network from a file of gains, under a range of power limits.
# Run it in the folder that holds examples/, since gains_file is relative to where you are:
#   papermill 12_your_own_study.ipynb result.ipynb -f examples/own_gains.yaml
gains_file: examples/gains.csv
schemes: [iterative, fixed_beta, equal_power, own_best_power]
sweep_field: p_max_dbm
sweep_values: [10, 15, 20, 25, 30]
output_dir: results/own_gains
