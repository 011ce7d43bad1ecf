# Outdoor pico cells with frugal circuits: how do the schemes fare as cells are added?
#   papermill 12_your_own_study.ipynb result.ipynb -f examples/dense_pico.yaml
access_path_loss: pico
cell_radius_m: 40
cell_spacing_m: 80
wall_loss_db: 0
p_max_dbm: 24
p_circuit_dbm: 15
n_users: 4
min_rate: 0
schemes: [iterative, fixed_beta, optimal_per_cell]
sweep_field: n_cells
sweep_values: [2, 4, 8, 16]
n_drops: 500
output_dir: results/dense_pico
