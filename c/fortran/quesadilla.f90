! The matrix calls of quesadilla.h, which documents them. Compile this file with your program.
!
! A qs_options counts from 1 here, unless its base is changed. Values are arrays of any type.
module quesadilla
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: qs_transpose_csr, qs_assemble_csr, qs_last_error

    integer(c_int), parameter, public :: QS_OK = 0, QS_BAD_ARGUMENT = 1, QS_BAD_INDEX = 2, &
        QS_DUPLICATE = 3, QS_TOO_LARGE = 4, QS_TOO_SHORT = 5, QS_NO_MEMORY = 6, QS_INTERNAL = 7
    integer(c_int), parameter, public :: QS_FLOAT = 1, QS_DOUBLE = 2, QS_COMPLEX_FLOAT = 3, &
        QS_COMPLEX_DOUBLE = 4, QS_INT8 = 5, QS_INT16 = 6, QS_INT32 = 7, QS_INT64 = 8
    integer(c_int), parameter, public :: QS_REFUSE = 0, QS_SUM = 1, QS_FIRST = 2, QS_LAST = 3

    type, bind(c), public :: qs_options
        integer(c_size_t) :: size = c_sizeof(0_c_size_t) + 2 * c_sizeof(0_c_int)
        integer(c_int) :: threads = 0
        integer(c_int) :: base = 1
    end type

    interface qs_transpose_csr
        integer(c_int) function qs_transpose_csr_i32(options, rows, columns, &
                pos, crd, values, value_size, out_pos, out_crd, out_values) bind(c)
            import
            type(qs_options), intent(in) :: options
            integer(c_int64_t), value :: rows, columns
            integer(c_size_t), value :: value_size
            integer(c_int32_t), intent(in) :: pos(*), crd(*)
            type(*), intent(in) :: values(*)
            integer(c_int32_t), intent(out) :: out_pos(*), out_crd(*)
            type(*) :: out_values(*)
        end function

        integer(c_int) function qs_transpose_csr_i64(options, rows, columns, &
                pos, crd, values, value_size, out_pos, out_crd, out_values) bind(c)
            import
            type(qs_options), intent(in) :: options
            integer(c_int64_t), value :: rows, columns
            integer(c_size_t), value :: value_size
            integer(c_int64_t), intent(in) :: pos(*), crd(*)
            type(*), intent(in) :: values(*)
            integer(c_int64_t), intent(out) :: out_pos(*), out_crd(*)
            type(*) :: out_values(*)
        end function
    end interface

    interface qs_assemble_csr
        integer(c_int) function qs_assemble_csr_i32(options, rows, columns, &
                entries, row, column, values, value_type, duplicates, &
                out_pos, out_crd, out_values) bind(c)
            import
            type(qs_options), intent(in) :: options
            integer(c_int64_t), value :: rows, columns, entries
            integer(c_int), value :: value_type, duplicates
            integer(c_int32_t), intent(in) :: row(*), column(*)
            type(*), intent(in) :: values(*)
            integer(c_int32_t), intent(out) :: out_pos(*), out_crd(*)
            type(*) :: out_values(*)
        end function

        integer(c_int) function qs_assemble_csr_i64(options, rows, columns, &
                entries, row, column, values, value_type, duplicates, &
                out_pos, out_crd, out_values) bind(c)
            import
            type(qs_options), intent(in) :: options
            integer(c_int64_t), value :: rows, columns, entries
            integer(c_int), value :: value_type, duplicates
            integer(c_int64_t), intent(in) :: row(*), column(*)
            type(*), intent(in) :: values(*)
            integer(c_int64_t), intent(out) :: out_pos(*), out_crd(*)
            type(*) :: out_values(*)
        end function
    end interface

contains

    ! Why the last call that failed on this thread did.
    function qs_last_error() result(message)
        character(:), allocatable :: message
        interface
            type(c_ptr) function last_error() bind(c, name="qs_last_error")
                import
            end function

            integer(c_size_t) function strlen(text) bind(c)
                import
                type(c_ptr), value :: text
            end function
        end interface
        character(kind=c_char), pointer :: letters(:)

        call c_f_pointer(last_error(), letters, [strlen(last_error())])
        allocate (character(size(letters)) :: message)
        message = transfer(letters, message)
    end function
end module
