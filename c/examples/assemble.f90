! Assembles a matrix from triplets that count from 1, and transposes it.
program assemble
    use, intrinsic :: iso_c_binding
    use quesadilla
    implicit none

    ! The matrix is [0 2 0; 3 0 5], and its 5 comes in two parts.
    integer(c_int64_t), parameter :: rows = 2, columns = 3, entries = 4
    integer(c_int32_t) :: row(entries) = [2, 1, 2, 2], column(entries) = [3, 2, 1, 3]
    real(c_double) :: triplets(entries) = [1, 2, 3, 4]

    integer(c_int32_t) :: ia(rows + 1), ja(entries), it(columns + 1), jt(entries)
    real(c_double) :: a(entries), t(entries)
    type(qs_options) :: options
    integer(c_int) :: status

    status = qs_assemble_csr(options, rows, columns, entries, row, column, triplets, &
        QS_DOUBLE, QS_SUM, ia, ja, a)
    if (status /= QS_OK) error stop qs_last_error()
    if (any(ia /= [1, 2, 4]) .or. any(ja(:3) /= [2, 1, 3])) error stop "wrong indices"
    if (any(nint(a(:3)) /= [2, 3, 5])) error stop "wrong values"

    status = qs_transpose_csr(options, rows, columns, ia, ja, a, c_sizeof(a(1)), it, jt, t)
    if (status /= QS_OK) error stop qs_last_error()
    if (any(it /= [1, 2, 3, 4]) .or. any(jt(:3) /= [2, 1, 2])) error stop "wrong transpose"
    if (any(nint(t(:3)) /= [3, 2, 5])) error stop "wrong values in the transpose"

    ! There is no column 0.
    ja(1) = 0
    status = qs_transpose_csr(options, rows, columns, ia, ja, a, c_sizeof(a(1)), it, jt, t)
    if (status /= QS_BAD_INDEX) error stop "column 0 was accepted"
    if (index(qs_last_error(), "coordinate 0 at") /= 1) error stop qs_last_error()
    print '(a)', "Assembled and transposed a matrix that counts from 1."
end program
