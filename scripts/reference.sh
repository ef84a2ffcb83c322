#!/usr/bin/env bash
# Makes the reference results: bash scripts/reference.sh [PART...], on an idle machine, with
# cmbench on the PATH. It takes about 45 minutes on two cores, and resumes if it is stopped.
# To measure afresh, first delete the part's files from results/.
set -euo pipefail
cd "$(dirname "$0")/.."

sets=${SETS:-reproduction/reference}
authors=../shared/authors
once=(--rotations 1 --repeats 1 --jobs 2)
known=min_can_pbasis,min_pbasis,max_pbasis,augmented_max_pbasis,optimal_orthogonal

generate() {
    for suite in paper hard polls; do cmbench generate --suite $suite --out "$sets/$suite"; done
}

# search and auto on all 945 tests.
collection() {
    cmbench run "$sets/paper" --families $known --solver search --solver auto --repeats 1 \
        --out results/collection.csv
    cmbench run "$sets/paper" --families random_pspan --solver auto --jobs 2 \
        --out results/collection.csv
    cmbench run "$sets/paper" --families random_pspan --solver search --time-limit 1 --repeats 1 \
        --jobs 2 --out results/collection.csv
}

# Every solver at 30 s, on one set of each family in three dimensions.
slice() {
    cmbench run "${once[@]}" --out results/slice.csv \
        "$sets"/paper/{min_can_pbasis,random_pspan}/n={10,30,100}/test_1.json \
        "$sets"/paper/{min,max,augmented_max}_pbasis/n={10,30,100}/delta=1_2n/test_1.json \
        "$sets"/paper/optimal_orthogonal/{n=10/s=17,n=30/s=52,n=100/s=175}/test_1.json
}

# The models with and without variable bounds.
bounds() {
    cmbench run "${once[@]}" --config scripts/bounds.toml --out results/bounds.csv \
        "$sets"/paper/{max,augmented_max}_pbasis/n=15/delta=1_2n/test_1.json \
        "$sets"/paper/random_pspan/n={15,50}/test_1.json
}

hard() {
    cmbench run "${once[@]}" --config scripts/hard.toml --out results/hard.csv \
        "$sets"/hard/planted_partition/{n=30/m=0.2n,n=100/m=0.5n,n=200/m=0.2n}/test_1.json \
        "$sets"/hard/{root_a/n=20,root_d/n=20,root_e8/n=8}/test_1.json \
        "$sets"/hard/decoy_augmented/{n=30/base=minimal,n={30,100}/base=orthogonal}/test_1.json \
        "$sets"/hard/thin_{min,max}_pbasis/n=30/cm=1e-8/test_1.json \
        "$sets"/hard/large_random_pspan/n=50/s=3n/test_1.json \
        "$sets"/hard/uniform/{n=30/s=3n,n={20,100}/s=10n}/test_1.json
}

planted() {
    cmbench run --solver auto --jobs 2 --out results/planted.csv \
        "$sets"/hard/planted_partition/{n=30/m=0.2n,n=50/m=0.35n,n=100,n=200}
}

polls() {
    cmbench run "$sets/polls" --solver auto --time-limit 3 "${once[@]}" --out results/polls.csv
}

# Needs Hare and Sun's test sets beside the checkout.
authors() {
    cmbench run $authors/test_cases/random_pspan --solver auto "${once[@]}" --out results/authors.csv
    cmbench run $authors/test_cases/random_pspan --solver search --time-limit 5 "${once[@]}" \
        --out results/authors.csv
    python scripts/authors_intervals.py
}

figures() {
    for name in slice polls; do
        cmbench profile results/$name.csv --out "$sets/report/$name"
    done
    mkdir -p results/figures
    python scripts/picture.py
    for figure in polls/measure_by_dimension \
        slice/{accuracy_all,solved_by_time,gap_by_dimension,winners_paper_methods}; do
        cp "$sets/report/$figure.png" "results/figures/${figure/\//_}.png"
    done
}

for part in ${*:-generate collection slice bounds hard planted polls authors figures}; do $part; done
